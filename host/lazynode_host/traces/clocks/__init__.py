"""Stage 3: when each row was taken."""

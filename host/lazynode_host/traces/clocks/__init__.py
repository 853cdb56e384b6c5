"""Stage 4: when each row was taken, and which rows count."""

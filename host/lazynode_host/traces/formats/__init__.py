"""Stage 2: what a known format says about its table."""

"""Stage 3: which columns are the harvest, in watts or joules."""

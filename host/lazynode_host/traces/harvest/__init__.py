"""Stage 4: which columns are the harvest, in watts or joules."""

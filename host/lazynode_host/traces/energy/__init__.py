"""Stage 5: from timed rows to arrivals."""

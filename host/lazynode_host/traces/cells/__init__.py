"""What a single cell can say: a unit, or a date and time."""

"""The plain values that every other folder uses."""

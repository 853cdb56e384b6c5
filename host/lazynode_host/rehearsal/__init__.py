"""A node as it would be flashed, run through real weather. See docs/rehearsal.md."""

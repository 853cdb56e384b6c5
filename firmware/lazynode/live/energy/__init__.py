"""What the store holds, and how much of it is kept back for readings."""

"""Real boards: what their files say, which images they take, and which are plugged in."""

"""One job on a simulated board, for `run --live`. See docs/closed-loop.md."""

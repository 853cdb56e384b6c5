"""The node on its own: `engine` drives the parts in the folders. See docs/live.md."""

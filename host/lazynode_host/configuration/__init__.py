"""A live node's configuration file, checked and filled in. See docs/live.md."""

"""The smallest panel and store for a whole node, found by rehearsing it. See docs/sizing.md."""

"""Weather services and station networks, each in a file of its own."""

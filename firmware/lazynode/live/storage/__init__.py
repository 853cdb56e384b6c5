"""What is kept on flash: the readings that wait, and the node's progress."""

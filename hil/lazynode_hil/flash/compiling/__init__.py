"""From the firmware's source to the bytecode that a board loads."""

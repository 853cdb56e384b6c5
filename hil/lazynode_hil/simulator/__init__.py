"""A live node's board and circuit, simulated on the desktop or wired to the emulated Pico."""

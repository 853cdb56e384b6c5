"""What is seen of a simulated node from outside: its packets, readings and voltage."""

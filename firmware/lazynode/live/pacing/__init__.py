"""When to send, and how hard: the planner asks the policy, and a pacer drives the radio."""

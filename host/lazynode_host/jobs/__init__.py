"""What a node is asked to do: a policy, a job, and the task that gives the job a trace."""

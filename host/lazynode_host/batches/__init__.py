"""Has many independent items done, on cores or on a cluster, and resumes after a stop."""

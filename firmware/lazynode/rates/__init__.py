"""Rate curves beyond the paper's."""

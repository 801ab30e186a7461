"""A VAR with fat tails and a scale that moves."""

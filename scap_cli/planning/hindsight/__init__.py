"""The best fixed contents for the given requests, from runs of the problems' own algorithms."""

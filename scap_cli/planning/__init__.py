"""One plan for one network: a few experiments, and what they say in words and pictures."""

"""The ways in which a log is split into records and fields."""

# Records from which a file's format and the roles of its fields are recognised.
SAMPLED = 1000

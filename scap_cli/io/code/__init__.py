"""The user's own Python code: an algorithm or a cache policy that a config or a flag names."""

"""Reading users' files: bytes to text, text to tables."""

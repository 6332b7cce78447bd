"""A plan in sentences, tables, pictures and files."""

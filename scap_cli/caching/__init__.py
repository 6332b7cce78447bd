"""Caches that evict on their own: a request simulator, a model, and a search for sizes."""

"""Storage allocation in a full mesh, and its operation (Uderman, Neves and Albuquerque)."""

"""Storage allocation in a hierarchy (Laoutaris, Zissimopoulos and Stavrakakis)."""

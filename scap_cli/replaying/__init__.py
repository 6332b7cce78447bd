"""Designs that are kept in files, and the replay that sets them side by side."""

"""The commands. Numeric libraries are imported inside them, so that help is quick."""

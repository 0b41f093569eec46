"""A take in its scenery."""

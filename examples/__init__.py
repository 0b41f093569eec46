"""The demo and the gallery."""

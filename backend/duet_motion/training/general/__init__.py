"""Training of the general model."""

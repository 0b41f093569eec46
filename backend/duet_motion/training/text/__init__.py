"""Training and export of the text encoder."""

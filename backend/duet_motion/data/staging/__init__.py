"""Training scenes from capture, as assets/data/scenes declares them. Needs numpy alone."""

"""The stager: two-character training clips from capture, as assets/data/scenes declares them. See docs/data.md."""

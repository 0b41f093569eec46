"""Motion capture as training clips: read, repaired and captioned."""

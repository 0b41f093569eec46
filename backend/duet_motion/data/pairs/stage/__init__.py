"""The stage on which everyday scenes are made out of repaired capture and authored gestures."""

"""Blocking: for each kind of scene, whose motion is chosen, how it is joined and where it is placed."""

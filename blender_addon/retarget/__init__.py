"""From a take to a rig's pose, and from a pose to a take. Start at `stage.Stage`."""

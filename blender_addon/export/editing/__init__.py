"""What makes a game clip of the motion in the scene."""

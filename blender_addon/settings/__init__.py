"""What the .blend and the user's preferences store, and who plays in the scene."""

"""Two-character training data for the general model: captured, staged, or put together from solo takes."""

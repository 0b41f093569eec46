"""Acting: authored and simulated motion that is laid over the blocked capture."""

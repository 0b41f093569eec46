"""Feet, floor, contacts and overlap, for bodies of any proportions. Needs numpy alone."""

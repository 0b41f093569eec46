"""Fights, throws, carries and mimed weapons for pair training. All of it is staged, posed or simulated."""

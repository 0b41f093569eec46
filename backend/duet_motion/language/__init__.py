"""Prompts, and the encoders that read them. Importing the package needs no torch."""

"""Figures for any model against raw capture, and captions that people wrote."""

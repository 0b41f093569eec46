"""Interact2Ar: autoregressive diffusion with a mixed memory."""

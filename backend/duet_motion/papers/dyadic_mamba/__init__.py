"""Dyadic Mamba: causal Mamba modules that two characters share."""

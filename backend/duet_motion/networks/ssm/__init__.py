"""Selective state-space layers: the Mamba mixers, their scans and their kernels."""

"""The general model: a denoiser that reads words, keys and goals frame by frame."""

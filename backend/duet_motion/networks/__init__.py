"""The networks, in PyTorch. Only `shape` can be imported without it."""

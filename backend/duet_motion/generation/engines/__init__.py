"""The runtimes that evaluate a model's networks: ONNX Runtime and PyTorch."""

"""Speed and accuracy of retargeting, and the picture in docs/rigs.md. Run `python -m benchmarks.retargeting`."""

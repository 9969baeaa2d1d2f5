"""How well the detector finds changes and keeps quiet: `python -m benchmarks.accuracy`."""

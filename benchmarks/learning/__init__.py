"""Learning the network of `auto`: `python -m benchmarks.learning`."""

"""Learning the network of `auto`: `python -m training`."""

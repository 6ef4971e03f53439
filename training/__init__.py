"""This package learns the network of `auto`: `python -m training`."""

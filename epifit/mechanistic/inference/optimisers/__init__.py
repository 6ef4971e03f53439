"""This package holds the three optimisers."""

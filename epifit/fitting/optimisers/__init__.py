"""The three optimisers."""

"""This package holds objectives, optimisers, and the procedures that fit a model to a series."""

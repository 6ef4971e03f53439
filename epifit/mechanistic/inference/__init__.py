"""Objectives, optimisers, and the procedures that fit a model to a series."""

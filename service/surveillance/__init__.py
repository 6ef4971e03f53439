"""Signals and levels of a dataset."""

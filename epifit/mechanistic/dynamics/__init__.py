"""This package runs a model on a timeline, and reads its figures."""

"""This package holds changes to a fitted model, and their comparison."""

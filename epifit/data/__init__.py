"""This package holds observed series, and the readers that make them from files."""

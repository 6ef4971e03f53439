"""This package holds how models are declared and built, and the catalogue of the built-in ones."""

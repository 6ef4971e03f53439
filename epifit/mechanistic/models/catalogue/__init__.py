"""One file for each built-in model."""

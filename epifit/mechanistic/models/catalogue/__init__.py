"""Each built-in model has a file here."""

"""A forecast is one job for many regions."""

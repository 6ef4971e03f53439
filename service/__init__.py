"""The HTTP service, its store, and the `epifit` command."""

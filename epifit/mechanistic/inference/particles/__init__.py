"""Fitting a model whose people move by chance: a particle filter within the chains of `likelihood/`."""

"""This package fits a model whose people move by chance, with a particle filter within the chains of `likelihood/`."""

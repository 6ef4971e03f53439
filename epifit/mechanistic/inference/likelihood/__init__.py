"""This package fits by a likelihood. It has its distributions, its mode, and the sampler of its posterior."""

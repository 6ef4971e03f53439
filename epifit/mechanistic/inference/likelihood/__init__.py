"""Fitting by a likelihood: its laws, its mode, and the sampler of its posterior."""

"""Raising alerts from runs and jobs, and delivering them."""

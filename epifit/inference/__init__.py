"""Fitting by a likelihood, and all that follows from a posterior's draws."""

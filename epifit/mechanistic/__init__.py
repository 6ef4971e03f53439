"""Compartmental models have their declarations here, with the engine that runs them and the inference."""

"""From a plan to an outcome, for each family of models."""

"""Changes to a fitted model, and their comparison."""

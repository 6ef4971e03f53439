"""Running a model on a timeline, and reading its figures."""

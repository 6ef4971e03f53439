"""This package applies each kind of rule to what a run has left."""

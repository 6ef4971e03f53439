"""Applying each kind of rule to what a run has left."""

"""`Client` talks to a running service."""

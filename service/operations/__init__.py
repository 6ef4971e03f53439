"""Health, metrics, logs, and the server process."""

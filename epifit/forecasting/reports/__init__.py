"""From reports as they were published to a series that can be forecast."""

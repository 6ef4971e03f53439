"""What every process needs before it starts: addresses, logs and threads."""

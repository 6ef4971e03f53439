"""Every other package uses these: arrays, errors, notices, limits and progress."""

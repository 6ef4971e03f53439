"""What every other folder uses: arrays, errors, notices, limits and progress."""

"""What a process does between requests, and how it wakes the workers."""

"""A bulletin as one file to send: HTML or PDF."""

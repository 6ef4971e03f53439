"""A report is a bulletin as one file to send, in HTML or PDF."""

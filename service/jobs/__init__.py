"""Jobs of every kind. The database is the truth, and the queue only wakes a worker."""

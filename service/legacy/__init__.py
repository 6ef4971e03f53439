"""These modules read what earlier releases stored, and do nothing else."""

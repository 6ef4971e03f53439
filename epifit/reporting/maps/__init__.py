"""Outlines of regions: reading them, matching them to a dataset, and laying them out on a page."""

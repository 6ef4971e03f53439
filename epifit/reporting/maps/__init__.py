"""This package reads outlines of regions, matches them to a dataset, and lays them out on a page."""

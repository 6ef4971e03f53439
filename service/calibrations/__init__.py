"""Calibrations, what they store, and the feed of the latest forecasts."""

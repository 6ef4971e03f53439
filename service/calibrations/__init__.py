"""Calibrations, and what they store."""

"""Simulation and particle filters, beside other libraries."""

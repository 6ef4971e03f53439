"""Forecasts with uncertainty, scenarios, and their scores."""

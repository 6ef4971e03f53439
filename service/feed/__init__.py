"""The newest forecasts, at an address that does not change."""

"""From reports to forecasts with uncertainty, and to Rt."""

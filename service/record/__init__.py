"""The live record: how scheduled forecasts have fared."""

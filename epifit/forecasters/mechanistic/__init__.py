"""This package makes a forecaster of any compartmental model."""

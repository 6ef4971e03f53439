"""This package holds the protocol of a forecaster, its runner, and the forecasters that are built in."""

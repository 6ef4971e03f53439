"""Forecasts, signals and levels all read these from reports: the calendar, the yearly season and the nowcast."""

"""What forecasts, signals and levels all read from reports: the calendar, the yearly season and the nowcast."""

"""A user's forecaster is any object with a `name` and `forecast(history, dates)`."""

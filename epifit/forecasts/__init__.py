"""This package holds forecasts as paths, and all that is read from them."""

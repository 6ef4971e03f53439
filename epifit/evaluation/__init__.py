"""This package holds scores and backtests."""

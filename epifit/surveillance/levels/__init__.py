"""This package gives the levels of a season, by the Moving Epidemic Method."""

"""The levels of a season, by the Moving Epidemic Method."""

"""A forecast is a set of whole futures. Every table, sum, peak and chance is read from them."""

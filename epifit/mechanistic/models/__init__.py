"""One file per model, and the catalogue that lists them."""

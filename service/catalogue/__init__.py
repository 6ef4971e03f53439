"""The catalogue of models, and simulations of them."""

"""It holds compartmental models: their declarations, the engine that runs them, and the inference that fits them."""

"""How well signals find outbreaks, and how fast."""

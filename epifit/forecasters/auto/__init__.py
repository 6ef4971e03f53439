"""What makes the quantiles: `auto`, `baseline`, and those around a compartmental model's curve."""

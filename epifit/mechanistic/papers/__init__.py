"""The papers' own procedures take least squares on the series as they are reported."""

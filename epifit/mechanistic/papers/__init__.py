"""The papers' own procedures: least squares on the series as they are reported."""

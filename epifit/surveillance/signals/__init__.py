"""Signals set each report against what its own past leads one to expect."""

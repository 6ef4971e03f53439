"""How often the bulletin's verdicts have held on real series."""

"""This package holds `auto`: its features, its network, and what it learns from all regions."""

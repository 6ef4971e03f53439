"""This package estimates the reproduction number, from the renewal equation."""

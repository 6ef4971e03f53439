"""These invented epidemics make up for what the real data show too seldom.

A pair of numbers is a range to draw from evenly.
"""

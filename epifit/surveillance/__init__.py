"""This package says whether a report is unusual, and how a season ranks among those before it."""

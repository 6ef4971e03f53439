"""This package takes a file's bytes to a table, and the table to a dataset."""

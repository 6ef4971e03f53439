"""From a file's bytes to a table, and from the table to a dataset."""

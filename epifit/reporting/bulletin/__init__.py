"""A bulletin says how things stand in every region of a dataset, in a few sentences, a table and a map."""

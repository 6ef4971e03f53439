"""What `auto` has learnt beforehand, from many epidemics."""

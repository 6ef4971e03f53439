"""What `auto` learns from the dataset at hand, over its regions and its earlier years."""

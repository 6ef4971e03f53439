"""What `auto`'s network is shown of a region at the origin."""

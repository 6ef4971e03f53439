"""The compiled integrator, which advances a batch of parameter vectors at once."""

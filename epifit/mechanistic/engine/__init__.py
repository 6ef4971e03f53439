"""The compiled integrator advances a batch of parameter vectors at once."""

"""Moving whole people by chance: the kernel, the writing of it for a network, and its callers."""

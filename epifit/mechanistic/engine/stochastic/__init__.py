"""This package moves whole people by chance. It has the kernel, the writing of it for a network, and its callers."""

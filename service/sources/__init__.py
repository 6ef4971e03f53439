"""The datasets that are pulled, as the operator lists them."""

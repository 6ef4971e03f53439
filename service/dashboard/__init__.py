"""The dashboard and the API reference, served with no outside assets."""

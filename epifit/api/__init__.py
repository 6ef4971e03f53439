"""These functions do in this process what the service does over HTTP. `epifit.__all__` names the public ones."""

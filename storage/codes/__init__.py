"""The catalogue of codes. A family is one module here and one line in `registry`."""

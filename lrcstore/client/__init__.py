"""How `lrcstore.Client` works. Internal."""

"""The data path: bytes to stripes on nodes, and back."""

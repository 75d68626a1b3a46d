"""The shift-XOR code, which is no matrix over pieces and so has its own layout and plan."""

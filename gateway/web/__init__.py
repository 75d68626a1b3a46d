"""HTTP behaviour that the three fronts share."""

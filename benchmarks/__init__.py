"""Measurements beside our peers. They are run by hand, never in CI."""

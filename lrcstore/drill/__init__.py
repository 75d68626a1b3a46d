"""Drills: break a real cluster, check every byte, and measure the repair. Internal."""

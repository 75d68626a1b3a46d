"""A cluster of processes on this machine, for `up` and for drills. Internal."""

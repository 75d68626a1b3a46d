"""Codes that are a matrix over pieces of shards, and the planner that decodes them."""

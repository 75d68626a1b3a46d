"""The storage node, and the client that speaks to it. Internal: run it as `lrcstore node`."""

"""The gateway. Internal: run it as `lrcstore gateway` and use it over HTTP."""

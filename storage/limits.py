"""The sizes beyond which a code, a record or a plan is refused."""

__all__ = ["MAX_PIECES", "MAX_SHARDS"]

MAX_SHARDS = 256
MAX_PIECES = 1024  # in all the shards of a stripe together

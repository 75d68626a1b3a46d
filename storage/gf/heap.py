"""Tuning of the C library's heap. Internal, because it affects the whole process."""

from storage.gf._engine import keep_freed_memory

__all__ = ["keep_freed_memory"]

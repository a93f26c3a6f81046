"""Handing freed memory back to the system."""

import ctypes


def release_memory() -> None:
    """glibc keeps freed blocks of up to 32 MB, as old shards and odor are, long after they are of any use."""
    if (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)) is not None:
        trim(0)

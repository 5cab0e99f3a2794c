"""Keeping freed memory for the next array.

glibc hands a freed array of a few megabytes back to the system, and the next one is then faulted
in page by page. Jobs that loop over half-samples or traits lose up to a tenth of their time so.
"""

import ctypes
import platform

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # The parameters of mallopt(3).


def reuse_freed_memory() -> None:
    """Have this process keep up to 128 MiB that arrays of up to 32 MiB have left."""
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_MMAP_THRESHOLD, 2**25)
        mallopt(_TRIM_THRESHOLD, 2**27)

"""Sets a process up for numerical work."""

import ctypes
import gc
import platform
from functools import cache

from threadpoolctl import threadpool_limits

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


@cache
def tune_process() -> None:
    """Keep BLAS to one thread, and have the allocator reuse numpy's temporaries.

    glibc hands each large array back to the system and faults it in again, until it has learnt the
    usual sizes. These are the thresholds at which its learning ends. Dask starts its workers with
    that learning turned off, which makes a batch three times slower.
    """
    threadpool_limits(1)
    gc.freeze()  # A batch's rows set off full collections, which would otherwise walk every imported module.
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 32 * 2**20)
        mallopt(_M_TRIM_THRESHOLD, 64 * 2**20)

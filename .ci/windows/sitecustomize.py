"""Give Wine a clock as coarse as that of Windows. Dask waits for ever to see it stand still."""

import time

_exact = time.time
time.time = lambda: round(_exact(), 3)

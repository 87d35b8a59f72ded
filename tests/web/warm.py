"""What a server loads before it reads its project. A test forks its servers after this."""

import numpy as np
import psycopg  # noqa: F401

import crowd_ui.server  # noqa: F401
import kgres.cli.app  # noqa: F401
from kgres.compute.kernels import count_bits

count_bits(np.uint64(1))  # The first kernel makes numba set itself up, with no thread.

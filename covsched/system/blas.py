"""Keeping BLAS's own threads out of work that is too small for them."""

from functools import cache

import scipy.linalg  # noqa: F401 (its BLAS must be loaded before the libraries are listed)
from threadpoolctl import ThreadpoolController

from covsched.system.locks import SharedSetting

#: Finding the loaded libraries takes a millisecond, so it is done once.
_blas_libraries = cache(ThreadpoolController)
#: A context manager, or a decorator, for work on small matrices, which BLAS's own threads slow down.
one_blas_thread = SharedSetting(lambda: _blas_libraries().limit(limits=1)).held

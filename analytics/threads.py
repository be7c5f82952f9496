"""Keep linear algebra on one thread."""

import functools
from contextlib import AbstractContextManager

import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that the controller finds it)
from threadpoolctl import ThreadpoolController


@functools.cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


def one_blas_thread() -> AbstractContextManager[object]:
    """Matrices this small are slower on several threads, and their last bits would depend on the number."""
    limit: AbstractContextManager[object] = _controller().limit(limits=1, user_api="blas")
    return limit

"""Read-only arrays and their content ids."""

import hashlib
import weakref
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from longevity.domain.base.large_arrays import pieces

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]
TextArray = NDArray[np.str_]
AnyArray = NDArray[Any]

_Array = TypeVar("_Array", bound=AnyArray)
_ELEMENT_TYPES = {"f": "float", "i": "integer", "b": "boolean", "U": "text"}
_sealed: weakref.WeakValueDictionary[int, AnyArray] = weakref.WeakValueDictionary()
# Many records share one array of paths, which is then hashed only once.
_ids_of_sealed: dict[int, str] = {}
_WORTH_REMEMBERING = 2**20


def seal(array: _Array) -> _Array:
    """Make a C-ordered array that nobody else holds read-only, so that records take it without a copy."""
    return seal_canonical(canonical(array) if array.dtype.kind == "f" else array)


def canonical(array: _Array) -> _Array:
    """In place, give zero and NaN one bit pattern each: databases and processors do not all keep the others."""
    np.add(array, 0.0, out=array)
    if array.size and np.isnan(array.min()):
        array[np.isnan(array)] = np.nan
    return array


def seal_canonical(array: _Array) -> _Array:
    """As `seal`, for an array that was put together from canonical pieces."""
    array.setflags(write=False)
    _sealed[id(array)] = array
    return array


def frozen(values: Any, dtype: type[np.generic]) -> AnyArray:
    """A read-only array of `values` that no later change to them can reach."""
    sealed = _sealed.get(id(values))
    if sealed is not None and sealed.dtype.type is dtype:
        return sealed
    # `np.array` would keep an unpickled array's own dtype object, with which `ufunc.at` is 30 times slower.
    array = np.asarray(values, dtype=dtype).astype(dtype, order="C")
    # Equal text gets an equal width, however it was made.
    return seal(array.astype(f"U{np.char.str_len(array).max(initial=1)}") if dtype is np.str_ else array)


def element_type(array: AnyArray) -> str:
    return _ELEMENT_TYPES[array.dtype.kind]


def digest(*parts: bytes | memoryview) -> str:
    """The first 128 bits of SHA-256, in hex: the form of every id."""
    sha = hashlib.sha256()
    for part in parts:
        sha.update(part)
    return sha.hexdigest()[:32]


def array_id(array: AnyArray) -> str:
    """The hash of its type, its shape and its little-endian bytes. Text is UTF-32, padded to the longest."""
    is_sealed = _sealed.get(id(array)) is array
    if is_sealed and array.nbytes >= _WORTH_REMEMBERING:
        if id(array) not in _ids_of_sealed:
            _ids_of_sealed[id(array)] = _hashed(array)
            weakref.finalize(array, _ids_of_sealed.pop, id(array), None)
        return _ids_of_sealed[id(array)]
    return _hashed(array)


def _hashed(array: AnyArray) -> str:
    sha = hashlib.sha256(f"{element_type(array)}{list(array.shape)}".encode())
    for _, piece in pieces(array):
        sha.update(piece.astype(array.dtype.newbyteorder("<"), copy=False).ravel().view(np.uint8).data)
    return sha.hexdigest()[:32]

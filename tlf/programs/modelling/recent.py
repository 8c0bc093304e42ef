"""Imputing, and fitting to every imputation, are slow. A table and its figure ask for the same, so it is done once."""

import hashlib
from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

from pandas import DataFrame, concat
from pandas.util import hash_pandas_object

T = TypeVar("T")

_MOST = 64
_kept: dict[Hashable, Any] = {}


def once(work: Callable[[], T], frames: Sequence[DataFrame], *settings: object) -> T:
    """The result of work that depends on nothing but these frames and settings."""
    digest = hashlib.sha256(repr((len(frames), settings)).encode())
    # The repr of a long list of categories is cut short.
    digest.update(
        repr([(name, list(getattr(kind, "categories", ()))) for name, kind in frames[0].dtypes.items()]).encode()
    )
    digest.update(hash_pandas_object(concat(frames)).to_numpy().tobytes())
    key = digest.digest()
    if key not in _kept:
        if len(_kept) >= _MOST:
            del _kept[next(iter(_kept))]
        _kept[key] = work()
    found: T = _kept[key]
    return found

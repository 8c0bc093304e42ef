"""Text held as its distinct values and a small whole number for each record.

Clinical text repeats itself, so this takes a tenth of the memory, and comparing, grouping and sorting work on numbers.
To pandas it is an ordinary array of Arrow strings: whatever is not overridden here sees the text written out in full.

pandas has no public way to give its string dtype another storage, and a dtype of our own would reach users' code. So
this rests on two private names, `_pa_array` and `_dtype`. The other private methods only make things faster.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import accumulate
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

TEXT = pd.StringDtype("pyarrow", na_value=np.nan)
Plain: Any = TEXT.construct_array_type()
plain = TEXT.__from_arrow__
Positions = NDArray[np.signedinteger[Any]]


class Coded(Plain):
    """`values` are distinct and never null, though some may be unused. Neither they nor `codes` are ever written to."""

    codes: Positions
    values: pa.Array
    _dtype, _all_used = TEXT, False

    def __new__(cls, *arguments: Any, **options: Any) -> Any:
        """pandas wraps each result in the class of its operand, with or without calling __init__. Results are plain."""
        return Plain(*arguments, **options) if arguments else object.__new__(Plain)

    @staticmethod
    def of(values: Sequence[str] | pa.Array, positions: Any) -> "Coded":
        """The value at each position. Values may repeat, and a position of -1 is the last."""
        short = not isinstance(values, pa.Array) and len(values) < 100
        each = _of_few(tuple(values)) if short else encode(pa.array(values, pa.large_string()))
        return _coded(each.codes.take(positions), each.values)

    @staticmethod
    def filled(value: str, length: int) -> "Coded":
        return _coded(np.zeros(length, np.int8), _of_few((value,)).values)

    def each(self, function: Callable[[str], Any], dtype: Any = bool) -> NDArray[Any]:
        """The function's result for every record, worked out once for each distinct text."""
        codes, values = self.used()
        return np.array([function(value) for value in values.to_pylist()], dtype=dtype).take(codes)

    def reworded(self, function: Callable[[str], str]) -> "Coded":
        """As `each`, for a function that gives text."""
        codes, values = self.used()
        return Coded.of([function(value) for value in values.to_pylist()], codes)

    def used(self) -> tuple[Positions, pa.Array]:
        """The codes and values, without the values that no record has."""
        if not self._all_used:
            seen = np.zeros(len(self.values), bool)
            seen[self.codes.astype(np.intp)] = True
            if not seen.all():
                values = self.values.filter(seen)
                self.codes, self.values = _narrow(seen.cumsum() - 1, values).take(self.codes), values
            self._all_used = True
        return self.codes, self.values

    @property
    def _pa_array(self) -> pa.ChunkedArray:
        return pa.chunked_array([self.values.take(self.codes)])

    @_pa_array.setter
    def _pa_array(self, changed: pa.ChunkedArray) -> None:
        """An array that is changed in place becomes a plain one."""
        self.__class__, self.__dict__ = Plain, vars(plain(changed))

    def __reduce__(self) -> tuple[Any, ...]:
        return _coded, self.used()

    def __len__(self) -> int:
        return len(self.codes)

    def __iter__(self) -> Iterator[str]:
        return iter(self.to_numpy())

    def __getitem__(self, item: Any) -> Any:
        if isinstance(item, int | np.integer):
            return self.values[self.codes[item]].as_py()
        if isinstance(item, slice) or (isinstance(item, np.ndarray) and item.ndim == 1 and item.dtype.kind in "bi"):
            return self._with(self.codes[item])
        return super().__getitem__(item)

    @property
    def nbytes(self) -> int:
        return self.codes.nbytes + self.values.nbytes

    @property
    def _hasna(self) -> bool:
        return False

    def isna(self) -> NDArray[np.bool_]:
        return np.zeros(len(self), bool)

    def copy(self) -> "Coded":
        same = _coded(self.codes, self.values)
        same._all_used = self._all_used
        return same

    def view(self, dtype: Any = None) -> Any:
        """From pandas 3 on, every Series and shallow copy holds a view, which must stay coded."""
        return self.copy() if dtype is None else super().view(dtype)

    def take(self, indices: Any, allow_fill: bool = False, fill_value: Any = None) -> Any:
        rows = np.asarray(indices, dtype=np.intp)
        if not (allow_fill and (rows < 0).any()):
            return self._with(self.codes.take(rows))
        if not isinstance(fill_value, str) or rows.min() < -1:
            return super().take(rows, allow_fill=True, fill_value=fill_value)
        return self._concat_same_type([self, Coded.filled(fill_value, 1)]).take(rows)

    def to_numpy(self, *arguments: Any, **options: Any) -> NDArray[Any]:
        if not (arguments or options):
            codes, values = self.used()
            return values.to_numpy(zero_copy_only=False)[codes]
        return self._by_value(lambda values: values.to_numpy(*arguments, **options))

    def isin(self, values: Any) -> NDArray[np.bool_]:
        wanted = np.asarray(values.unique() if isinstance(values, Plain) else values, dtype=object)
        texts = set(wanted.tolist())
        return np.array([value in texts for value in self.values.to_pylist()], bool).take(self.codes)

    def unique(self) -> Any:
        return self._with(pd.unique(self.codes))

    def factorize(self, use_na_sentinel: bool = True) -> tuple[NDArray[np.intp], Any]:
        codes, found = pd.factorize(self.codes)
        return codes, plain(self.values.take(found))

    @classmethod
    def _concat_same_type(cls, parts: Sequence[Any]) -> Any:
        if any(not isinstance(part, Coded) and (part.dtype != TEXT or part._hasna) for part in parts):
            return Plain._concat_same_type(parts)
        codes, values = _united(parts)
        return _coded(np.concatenate(codes), values)

    def _where(self, mask: NDArray[np.bool_], value: Any) -> Any:
        other = Coded.filled(value, 1) if isinstance(value, str) else value
        if not isinstance(other, Plain) or other._hasna:
            return super()._where(mask, value)
        codes, values = _united([self, other])
        return _coded(np.where(mask, *codes), values)

    def __eq__(self, other: object) -> Any:
        if isinstance(other, str):
            if len(self.values) > 100:
                return self.codes == pc.index(self.values, pa.scalar(other, pa.large_string())).as_py()
            texts = self.values.to_pylist()
            return self.codes == texts.index(other) if other in texts else np.zeros(len(self), bool)
        if isinstance(other, Coded) and len(other) == len(self):
            return np.equal(*_united([self, other])[0])
        return plain(self._pa_array) == other

    def __ne__(self, other: object) -> Any:
        return ~(self == other)

    def __add__(self, other: Any) -> Any:
        if isinstance(other, str):
            return self.reworded(lambda text: text + other)
        if not isinstance(other, Coded) or len(other) != len(self):
            return plain(self._pa_array) + other
        size = len(other.values)
        codes, pairs = pd.factorize(self.codes.astype(np.int64) * size + other.codes)
        parts = self.values.take(pairs // size), other.values.take(pairs % size)
        return Coded.of(pc.binary_join_element_wise(*parts, pa.scalar("", pa.large_string())), codes)

    def _str_contains(self, *arguments: Any, **options: Any) -> NDArray[np.bool_]:
        return self._by_value(lambda values: values._str_contains(*arguments, **options))

    def _str_upper(self) -> "Coded":
        return Coded.of(arrow(plain(self.values)._str_upper()), self.codes)

    def _by_value(self, function: Callable[[Any], NDArray[Any]]) -> NDArray[Any]:
        codes, values = self.used()
        return function(plain(values)).take(codes)

    def _with(self, codes: Positions) -> Any:
        """A few records do not carry the values of very many."""
        few = len(self.values) > 2 * len(codes) + 100
        return plain(self.values.take(codes)) if few else _coded(codes, self.values)


def encode(text: Any) -> Coded:
    """Any pandas or Arrow array of text in this form. A null becomes ""."""
    if isinstance(text, Coded):
        return text
    if isinstance(text, pa.ChunkedArray) and pa.types.is_dictionary(text.type) and text.num_chunks:
        return Coded._concat_same_type([_from_dictionary(part) for part in text.chunks])
    values = arrow(text)
    found = (values.fill_null("") if values.null_count else values).dictionary_encode()
    return _coded(_narrow(found.indices.to_numpy(), found.dictionary), found.dictionary)


def arrow(text: Any) -> pa.Array:
    """The text written out in full, in one piece."""
    given = text if isinstance(text, pa.Array | pa.ChunkedArray) else pa.array(text, pa.large_string())
    values = given if given.type == pa.large_string() else given.cast(pa.large_string())
    if not isinstance(values, pa.ChunkedArray):
        return values
    return values.chunk(0) if values.num_chunks == 1 else values.combine_chunks()


@lru_cache(maxsize=1024)
def _of_few(values: tuple[str, ...]) -> Coded:
    return encode(pa.array(values, pa.large_string()))


def _from_dictionary(part: pa.DictionaryArray) -> Coded:
    values = pa.concat_arrays([arrow(part.dictionary).fill_null(""), pa.array([""], pa.large_string())])
    return Coded.of(values, part.indices.cast(pa.int32()).fill_null(-1).to_numpy())


def _coded(codes: Positions, values: pa.Array) -> Coded:
    made = object.__new__(Coded)
    made.codes, made.values = codes, values
    return made


def _narrow(codes: NDArray[Any], values: pa.Array) -> Positions:
    return codes.astype(np.min_scalar_type(-len(values) - 1), copy=False)


def _united(parts: Sequence[Any]) -> tuple[list[Positions], pa.Array]:
    """The codes of each part among the values of all."""
    coded = [encode(part) for part in parts]
    if all(part.values is coded[0].values for part in coded):
        return [part.codes for part in coded], coded[0].values
    whole = encode(pa.concat_arrays([part.values for part in coded]))
    starts = accumulate(len(part.values) for part in coded)
    later = [whole.codes[start:].take(part.codes) for start, part in zip(starts, coded[1:], strict=False)]
    return [coded[0].codes.astype(whole.codes.dtype, copy=False), *later], whole.values  # the first keeps its codes

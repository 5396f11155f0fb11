"""Long columns with few distinct entries, so that each entry is interpreted only once."""

from collections.abc import Callable, Container, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import pyarrow as pa
import pyarrow.compute as pc

T = TypeVar("T", bound=Hashable)
U = TypeVar("U", bound=Hashable)


@dataclass(frozen=True)
class CodedColumn(Generic[T]):
    distinct: Sequence[T]
    codes: pa.Array
    """For each row, its position in `distinct`."""

    @classmethod
    def of(cls, entries: Iterable[T]) -> "CodedColumn[T]":
        # By their text too: 101.0 equals 101, but was published with another precision.
        positions: dict[tuple[T, str], int] = {}
        codes = [positions.setdefault((each, str(each)), len(positions)) for each in entries]
        return cls([entry for entry, _ in positions], pa.array(codes, pa.int32()))

    @classmethod
    def of_equals(cls, entries: Iterable[T]) -> "CodedColumn[T]":
        """Codes entries that hold no Decimal, which is faster than `of`."""
        positions: dict[T, int] = {}
        codes = [positions.setdefault(each, len(positions)) for each in entries]
        return cls(list(positions), pa.array(codes, pa.int32()))

    @classmethod
    def of_arrow(cls, array: pa.Array | pa.ChunkedArray) -> "CodedColumn[Any]":
        encoded = pc.dictionary_encode(array)
        if isinstance(encoded, pa.ChunkedArray):
            encoded = encoded.combine_chunks()
        return cls(encoded.dictionary.to_pylist(), encoded.indices)

    def map(self, interpret: Callable[[T], U]) -> "CodedColumn[U]":
        return CodedColumn([interpret(entry) for entry in self.distinct], self.codes)

    def take(self, rows: pa.Array) -> list[T]:
        return [self.distinct[code] for code in self.codes.take(rows).to_pylist()]

    def rows_with(self, entries: Container[T]) -> pa.Array:
        wanted = pa.array([entry in entries for entry in self.distinct], pa.bool_())
        return pc.indices_nonzero(wanted.take(self.codes))

    def first_row_with(self, entry: T) -> int:
        return int(self.rows_with([entry])[0].as_py())


def joined(columns: Sequence[CodedColumn[Any]]) -> CodedColumn[tuple[Any, ...]]:
    """Returns a column of tuples, with one entry of each given column."""
    rows = len(columns[0].codes)
    result: CodedColumn[tuple[Any, ...]] = CodedColumn(
        [()] if rows else [], pa.repeat(pa.scalar(0, pa.int32()), rows)
    )
    for column in columns:
        size = len(column.distinct)
        keys = pc.add(pc.multiply(result.codes.cast(pa.int64()), size), column.codes)
        pairs: CodedColumn[int] = CodedColumn.of_arrow(keys)
        tuples = [
            (*result.distinct[key // size], column.distinct[key % size]) for key in pairs.distinct
        ]
        result = CodedColumn(tuples, pairs.codes)
    return result


def stacked(columns: Sequence[CodedColumn[T]]) -> CodedColumn[T]:
    """Returns the columns as one, each below the last."""
    distinct: list[T] = []
    codes = []
    for column in columns:
        codes.append(pc.add(column.codes.cast(pa.int64()), len(distinct)))
        distinct += column.distinct
    return CodedColumn(distinct, pa.concat_arrays(codes))

"""A table whose columns are loaded only when asked for, so that width costs little."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import polars as pl
from numpy.typing import NDArray

from lazynode_hil.errors import InputError
from lazynode_host.traces.notes import listing, quote

Row = list[str]
Indices = NDArray[np.intp]
SAMPLE_ROWS = 200


@dataclass
class Table:
    """`sample` is the first rows, as text, and `preamble` the lines above them.

    `lines` gives each row's line in the file. `surplus` gives how many more fields each has
    than it should, which is negative for a short row.
    """

    names: list[str]
    loaders: list[Callable[[], pl.Series]]
    sample: list[Row]
    lines: Indices
    surplus: NDArray[np.int32]
    preamble: list[Row] = field(default_factory=list)
    delimiter: str = ","
    named_width: int = 0
    load_floats: Callable[[int], pl.Series | None] = lambda index: None
    _kept: Indices | None = None

    @classmethod
    def from_columns(cls, columns: dict[str, pl.Series]) -> "Table":
        frame = pl.DataFrame(columns)
        return cls(
            names=frame.columns,
            loaders=[column.clone for column in frame],
            sample=[list(map(str, row)) for row in frame.head(20).iter_rows()],
            lines=np.arange(1, len(frame) + 1),
            surplus=np.zeros(len(frame), np.int32),
        )

    @classmethod
    def from_text(
        cls, names: list[str], columns: list[pl.Series], lines: Sequence[int] | Indices | None
    ) -> "Table":
        """From cells as a file would hold them. Without `lines`, rows count from 1."""
        columns = [cells.str.strip_chars().replace("", None) for cells in columns]
        heads = (cells.head(SAMPLE_ROWS).fill_null("") for cells in columns)
        rows = len(columns[0])
        return cls(
            names=names,
            loaders=[cells.clone for cells in columns],
            sample=list(map(list, zip(*heads, strict=True))),
            lines=np.arange(1, rows + 1) if lines is None else np.array(lines, np.intp),
            surplus=np.zeros(rows, np.int32),
        )

    def __len__(self) -> int:
        return len(self.lines)

    def cells(self, index: int) -> pl.Series:
        return self._select_rows(self.loaders[index]())

    def floats(self, index: int) -> pl.Series | None:
        """A quicker way to a column that holds nothing but plain numbers; else None."""
        values = self.load_floats(index)
        return None if values is None else self._select_rows(values)

    def _select_rows(self, cells: pl.Series) -> pl.Series:
        return cells if self._kept is None else cells.gather(self._kept)

    def sampled(self, index: int) -> list[str]:
        """The cells of a column in the sample that are not empty."""
        return [row[index] for row in self.sample if index < len(row) and row[index]]

    def keep(self, mask: NDArray[np.bool_]) -> None:
        """Drop the other rows."""
        if not mask.all():
            self._kept = np.flatnonzero(mask) if self._kept is None else self._kept[mask]
            self.lines, self.surplus = self.lines[mask], self.surplus[mask]

    def append(self, name: str, values: pl.Series) -> int:
        """Add a computed column, with a value for each row that is left, and give its index."""
        if self._kept is not None:
            spread = pl.repeat(None, int(self._kept[-1]) + 1, dtype=values.dtype, eager=True)
            values = spread.scatter(self._kept, values)
        self.names.append(name)
        self.loaders.append(values.clone)
        return len(self.names) - 1

    def name(self, index: int) -> str:
        return self.names[index] or f"column {index + 1}"

    def label(self, index: int) -> str:
        """A column, as messages name it."""
        name = self.names[index]
        return f"{quote(name)} (column {index + 1})" if name else self.name(index)

    def matching(self, pattern: str) -> list[int]:
        """The columns whose whole name matches, in any letter case."""
        return [i for i, name in enumerate(self.names) if re.fullmatch(pattern, name, re.I)]

    def select(self, wanted: str | int, option: str, joiner: str = "") -> list[int]:
        """The column with this name or number, or several with `joiner` between them."""
        text = str(wanted).strip()
        found = self._candidates(text)
        if not found and joiner and joiner in text:
            return [self.select(part, option)[0] for part in text.split(joiner)]
        if len(found) > 1:
            raise InputError(
                f"{quote(text)} may be {listing(map(self.label, found))}; give {option} a number"
            )
        if not found:
            every = listing(map(self.label, range(len(self.names))))
            raise InputError(f"there is no column {quote(text)}; set {option} to one of {every}")
        return found

    def _candidates(self, text: str) -> list[int]:
        if text in self.names:
            return [index for index, name in enumerate(self.names) if name == text]
        if re.fullmatch("[0-9]{1,9}", text):
            return [int(text) - 1] if 1 <= int(text) <= len(self.names) else []
        escaped = re.escape(text)
        return self.matching(escaped) or self.matching(rf"{escaped}\s*[(\[][^(\[]*[)\]]")

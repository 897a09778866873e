"""What a report says, whatever it is written as."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Listing:
    """A table. Its columns are result keys, and its cells text, numbers or None."""

    title: str
    columns: tuple[str, ...]
    rows: Sequence[Sequence[Any]]
    detail: bool = False
    """Too long for the terminal, and so only for files."""

    @classmethod
    def of(
        cls, title: str, columns: Iterable[str], entries: Iterable[Any], *, detail: bool = False
    ) -> "Listing":
        """A row for each entry, from its attributes."""
        keys = tuple(columns)
        return cls(
            title, keys, [[getattr(entry, key) for key in keys] for entry in entries], detail
        )

    @property
    def headings(self) -> list[str]:
        return [_HEADINGS.get(key, key.replace("_", " ")) for key in self.columns]

    @property
    def numeric(self) -> list[bool]:
        return [
            not all(isinstance(row[k], str) for row in self.rows) for k in range(len(self.columns))
        ]

    def shown_rows(self) -> list[list[str]]:
        return [
            [shown(cell, key) for cell, key in zip(row, self.columns, strict=True)]
            for row in self.rows
        ]


@dataclass(frozen=True)
class Report:
    title: str
    facts: Sequence[tuple[str, Any]]
    listings: Sequence[Listing]
    flat: Listing
    """The one table that a CSV file gets."""
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()


_HEADINGS = {
    "startup_shortfall": "start-up shortfall",
    "startup_peak": "start-up peak",
    "r_squared": "R²",
    "rmse": "RMSE",
    "potential_se": "± s.e.",
    "digestion_rate_se": "± s.e.",
    "lag_se": "± s.e.",
    "eoq_size": "EOQ size",
}


def shown(value: Any, key: str = "") -> str:
    """A cell for reading: six significant digits, and no exponent within a wide range."""
    if value is None:
        return "–"
    if isinstance(value, str | int):
        return str(value)
    if key.endswith(("closeness", "share")):
        return f"{100 * value:.{3 if key.endswith('closeness') else 1}f} %"
    if value == 0 or not 1e-5 <= abs(value) < 1e12:
        return f"{value + 0:.3g}"
    digits = 3 if key.endswith(("seconds", "_se")) else 8 if key == "fact" else 6
    text = f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text

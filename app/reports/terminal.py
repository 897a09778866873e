"""Reports as tables in the terminal. Every cell is `Text`, so no name is taken for markup."""

import sys

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from batchopt.reports.report import Listing, Report, shown

MAX_ROWS = 400


def _console() -> Console:
    """Piped output is not wrapped to the width of a terminal that is not there."""
    return Console(highlight=False, width=None if sys.stdout.isatty() else 200)


def _text(value: str, style: str = "") -> Text:
    return Text("".join(c if c.isprintable() or c.isspace() else "?" for c in value), style)


def show(report: Report, *, details: bool = False) -> None:
    console, facts = _console(), Table.grid(padding=(0, 2))
    console.print(_text(report.title, "bold"))
    for key, value in report.facts:
        facts.add_row(_text(key, "dim"), _text(shown(value, "fact")))
    console.print(facts)
    for listing in report.listings:
        if details or not listing.detail:
            console.print()
            show_listing(listing, console)
    if report.notes:
        console.print()
    for note in report.notes:
        console.print(_text(note), soft_wrap=True)


def show_listing(listing: Listing, console: Console | None = None) -> None:
    console = console or _console()
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    rows = Listing(listing.title, listing.columns, listing.rows[:MAX_ROWS]).shown_rows()
    headings = listing.headings
    widths = [max((cell_len(row[k]) for row in rows), default=0) for k in range(len(headings))]
    roomy = sum(max(w, len(h)) + 2 for w, h in zip(widths, headings, strict=True)) <= console.width
    for heading, numeric, width in zip(headings, listing.numeric, widths, strict=True):
        # Headings and text may wrap, but a number is never cut or folded.
        width = max(width, len(heading) if roomy else max(map(len, heading.split())))
        if numeric:
            table.add_column(_text(heading), justify="right", width=width)
        else:
            table.add_column(_text(heading), overflow="fold", min_width=min(12, width))
    for row in rows:
        table.add_row(*map(_text, row))
    console.print(_text(listing.title, "bold"))
    console.print(table, crop=False)
    if len(listing.rows) > MAX_ROWS:
        console.print(
            f"... and {len(listing.rows) - MAX_ROWS:,} more rows: --out or --json has them all."
        )

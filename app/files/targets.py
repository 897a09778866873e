"""Checking output paths before any work is done."""

import os
from collections.abc import Collection, Iterable
from pathlib import Path

from batchopt.models.errors import Fault, InputError

TABLES = (".json", ".csv", ".xlsx", ".html", ".md", ".tex")
RESULTS = (*TABLES, ".png", ".svg")


def check_targets(
    targets: Iterable[Path], extensions: Collection[str], inputs: Iterable[Path] = ()
) -> None:
    """Refuse a path that has the wrong extension, cannot be written, or is one of the inputs."""
    sources = [path for path in inputs if path.exists()]
    faults = []
    for path in targets:
        if path.exists() and any(path.samefile(source) for source in sources):
            fault = "is an input, and is never written over; choose another name"
        elif path.suffix.lower() not in extensions:
            fault = f"the extension must be one of {', '.join(extensions)}"
        elif path.exists() and not path.is_file():
            fault = "is not a regular file"
        elif not path.parent.is_dir():
            fault = f"the folder {path.parent} does not exist"
        elif not os.access(path.parent, os.W_OK):
            fault = f"the folder {path.parent} cannot be written to"
        else:
            continue
        faults.append(Fault(fault, where=str(path)))
    if faults:
        raise InputError(faults)

"""Shipped problems, the papers' printed tables, and benchmark sets with their optima."""

import tomllib
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).parent


def load_toml(name: str) -> dict[str, Any]:
    """The contents of a shipped TOML file, such as ``examples/gim``."""
    return tomllib.loads((FOLDER / f"{name}.toml").read_text(encoding="utf-8"))

"""Optimisation models for batch production: plant sizing and digester scheduling.

Names are imported on first use, so that a command loads only the libraries that it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from batchopt.models.errors import InputError as InputError

_PUBLIC = {
    "InputError": "models.errors",
    "Site": "models.scheduling.site",
    "Feedstock": "models.scheduling.site",
    "Batch": "models.scheduling.plan",
    "Plant": "models.sizing.plant",
    "schedule": "solvers.scheduling.methods",
    "size": "solvers.sizing.methods",
    "read": "files.problems",
    "fit": "fitting",
}
__all__ = list(_PUBLIC)


def __getattr__(name: str) -> Any:
    if name not in _PUBLIC:
        raise AttributeError(f"module 'batchopt' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"batchopt.{_PUBLIC[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})

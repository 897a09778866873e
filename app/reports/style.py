"""What all plots share: fonts, colours, and keeping names as plain text."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, ParamSpec

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.axes import Axes

from batchopt.models.errors import InputError

P = ParamSpec("P")

BLUE, ORANGE, RED, GREY = "#2b6ca3", "#e08a2e", "#c62f2f", "#707070"
_WIDE_FONTS = (
    "Noto Sans CJK KR",
    "Noto Sans CJK JP",
    "Malgun Gothic",
    "Apple SD Gothic Neo",
    "NanumGothic",
    "Arial Unicode MS",
)


@functools.cache
def settings() -> dict[Any, Any]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return {
        "font.family": [
            "DejaVu Sans",
            *(name for name in _WIDE_FONTS if name in installed),
            "sans-serif",
        ],
        "font.size": 9,
        "axes.titlesize": 10,
        "axes.titlelocation": "left",
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.formatter.useoffset": False,
        "legend.frameon": False,
        "legend.fontsize": 8,
        "text.usetex": False,
        "text.parse_math": False,  # "$x$" in a name is not a formula
        "svg.fonttype": "none",  # the viewer's fonts may have letters that ours lack
        "svg.hashsalt": "batchopt",
    }


def styled(plot: Callable[P, Axes]) -> Callable[P, Axes]:
    """Draw with our settings, and leave the user's as they were."""

    @functools.wraps(plot)
    def wrapped(*arguments: P.args, **keywords: P.kwargs) -> Axes:
        with mpl.rc_context(settings()):
            return plot(*arguments, **keywords)

    return wrapped


def axes(ax: Axes | None, height: float = 3.5) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=(9, height), layout="constrained")[1]


def need_plan(result: Any) -> None:
    if result.objective is None:
        raise InputError(f"there is no plan to draw: the status is {result.status}")


def colour(k: int) -> tuple[float, float, float, float]:
    """Ten strong colours, then ten pale ones, then twenty more."""
    if k % 40 >= 20:
        return mpl.colormaps["tab20b"](k * 7 % 20)
    return mpl.colormaps["tab20"](2 * (k % 10) + k % 20 // 10)


def ink_on(background: Sequence[float]) -> str:
    return (
        "black"
        if 0.3 * background[0] + 0.59 * background[1] + 0.11 * background[2] > 0.55
        else "white"
    )


def short(name: str, length: int = 28) -> str:
    """A long name keeps both ends, as names often differ only in the last word."""
    return name if len(name) <= length else f"{name[: length - 11]}…{name[-10:]}"


def legend(ax: Axes, handles: Sequence[Any], names: Sequence[str], **options: Any) -> None:
    """The names are set afterwards, since matplotlib drops labels that begin with an underscore."""
    for text, name in zip(
        ax.legend(handles, ["x"] * len(names), **options).get_texts(), names, strict=True
    ):
        text.set_text(name)

"""Pictures of a schedule."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.transforms import offset_copy

from batchopt.models.scheduling.plan import Batch, ScheduleResult
from batchopt.models.scheduling.score import batch_gas
from batchopt.models.scheduling.site import Site
from batchopt.reports.style import (
    BLUE,
    GREY,
    ORANGE,
    axes,
    colour,
    ink_on,
    legend,
    need_plan,
    short,
    styled,
)

MAX_ROWS = 40
_LEGEND_COLUMNS, _MAX_LEGEND = 5, 60


def _rows(result: ScheduleResult) -> list[tuple[str, Sequence[Batch], dict[str, float]]]:
    """A row for each digester, or for each of the likeliest scenarios with its arrivals."""
    if result.scenarios:
        numbered = sorted(enumerate(result.scenarios, 1), key=lambda pair: -pair[1].probability)
        return [
            (f"scenario {k} ({s.probability:.1%})", s.batches, s.arrivals)
            for k, s in sorted(numbered[:MAX_ROWS], key=lambda pair: pair[0])
        ]
    digesters = range(1, min(result.site.digesters, MAX_ROWS) + 1)
    return [
        (f"digester {k}", [b for b in result.batches if b.digester == k], {}) for k in digesters
    ]


def gantt_height(result: ScheduleResult) -> float:
    legend_rows = math.ceil(min(len(result.site.feedstocks), _MAX_LEGEND) / _LEGEND_COLUMNS)
    return 1.7 + 0.34 * max(2, len(_rows(result))) + 0.19 * legend_rows


@styled
def plot_schedule(result: ScheduleResult, ax: Axes | None = None) -> Axes:
    """A Gantt chart by digester, or by scenario, with the arrivals marked."""
    need_plan(result)
    site, rows, ax = result.site, _rows(result), axes(ax, gantt_height(result))
    number = {f.name: k for k, f in enumerate(site.feedstocks)}
    for y, (_, batches, arrivals) in enumerate(rows):
        colours = [colour(number[b.feedstock]) for b in batches]
        ax.broken_barh(
            [(b.start, b.residence) for b in batches],
            (y - 0.32, 0.72),
            facecolors=colours,
            edgecolor="white",
            linewidth=0.7,
        )
        for b, fill in zip(batches, colours, strict=True):
            tag = str(number[b.feedstock] + 1)
            if b.residence > 0.0085 * site.horizon:
                upright = b.residence > 0.01 * len(tag) * site.horizon
                ax.text(
                    b.start + b.residence / 2,
                    y + 0.05,
                    tag,
                    color=ink_on(fill),
                    size=7 if upright else 6,
                    rotation=0 if upright else 90,
                    ha="center",
                    va="center",
                )
        for name, day in arrivals.items():
            ax.plot(
                day,
                y - 0.42,
                "v",
                color=colour(number[name]),
                mec="black",
                mew=0.4,
                ms=5,
                clip_on=day > site.horizon,
            )
    if not result.scenarios:
        _mark_arrivals(ax, site)
    labels = [row[0] for row in rows]
    if result.scenarios:
        ax.set_yticks(range(len(rows)), labels)
    else:
        ax.set_yticks(range(-1, len(rows)), ["arrivals", *labels])
    ax.set(
        xlim=(0, site.horizon),
        ylim=(len(rows) - 0.45, -0.7 if result.scenarios else -1.7),
        xlabel="time",
    )
    total = len(result.scenarios or ()) or site.digesters
    ax.set_title("Schedule" + (f" ({len(rows)} of {total} rows)" if total > len(rows) else ""))
    ax.spines["left"].set_visible(False)
    ax.tick_params(axis="y", length=0, pad=9)
    shown = site.feedstocks[:_MAX_LEGEND]
    handles: list[Patch | Line2D] = [Patch(color=colour(k)) for k in range(len(shown))]
    below = offset_copy(ax.transAxes, ax.get_figure(root=True), y=-32, units="points")
    names = [f"{k}: {short(f.name, 22)}" for k, f in enumerate(shown, 1)]
    legend(
        ax,
        handles,
        names,
        ncols=_LEGEND_COLUMNS,
        loc="upper left",
        bbox_to_anchor=(0, 0),
        bbox_transform=below,
        borderaxespad=0,
        handlelength=1,
        columnspacing=1.2,
    )
    return ax


def _mark_arrivals(ax: Axes, site: Site) -> None:
    """Arrivals that are too close to label apart share one label."""
    near: dict[float, list[int]] = defaultdict(list)
    anchor = -math.inf
    for k, f in sorted(enumerate(site.feedstocks), key=lambda pair: pair[1].arrival):
        if f.arrival <= site.horizon:
            ax.axvline(f.arrival, ymax=0.97, color=GREY, linewidth=0.5, linestyle=":", zorder=0)
            ax.plot(
                f.arrival, -0.62, "v", color=colour(k), mec="black", mew=0.4, ms=7, clip_on=False
            )
            anchor = (
                f.arrival
                if f.arrival - anchor > 0.009 * site.horizon * (1 + len(_tag(near[anchor])))
                else anchor
            )
            near[anchor].append(k + 1)
    for day, numbers in near.items():
        if numbers:
            ax.text(
                day - 0.004 * site.horizon,
                -0.9,
                _tag(numbers),
                size=7,
                va="bottom",
                bbox={"color": "white", "pad": 0.5},
            )


def _tag(numbers: list[int]) -> str:
    if len(numbers) > 2 and sorted(numbers) == list(range(min(numbers), max(numbers) + 1)):
        return f"{min(numbers)}–{max(numbers)}"
    return ",".join(map(str, numbers[:4])) + ("…" if len(numbers) > 4 else "")


def _cumulative(result: ScheduleResult, times: np.ndarray) -> np.ndarray:
    """The gas made by each time, in expectation where arrivals are uncertain."""
    cases = [
        (s.probability, result.site.with_arrivals(s.arrivals), s.batches)
        for s in result.scenarios or ()
    ]
    total = np.zeros(len(times))
    for probability, site, batches in cases or [(1.0, result.site, result.batches)]:
        feedstocks = {f.name: f for f in site.feedstocks}
        for b in batches:
            first, last = np.searchsorted(times, [b.start, b.end])
            total[first:last] += [
                probability * batch_gas(site, feedstocks[b.feedstock], b.start, t - b.start)
                for t in times[first:last]
            ]
            total[last:] += probability * b.gas
    return total


@styled
def plot_gas(
    result: ScheduleResult, ax: Axes | None = None, *, heuristic: ScheduleResult | None = None
) -> Axes:
    """The gas made so far over time, beside the paper's heuristic if its result is given."""
    need_plan(result)
    ax, times = axes(ax), np.linspace(0, result.site.horizon * (1 + 1e-9), 721)
    ax.plot(
        times,
        _cumulative(result, times),
        color=BLUE,
        label=f"this plan: {result.gas:,.6g}",
        zorder=3,
    )
    if heuristic is not None and heuristic.objective is not None:
        label = f"the paper's heuristic: {heuristic.gas:,.6g}"
        ax.plot(times, _cumulative(heuristic, times), color=ORANGE, linestyle="--", label=label)
    ax.set(xlim=(0, result.site.horizon), ylim=(0, None), xlabel="time", ylabel="gas so far")
    ax.set_title("Expected gas over time" if result.scenarios else "Gas over time")
    ax.legend(loc="upper left")
    return ax

"""The speed-up in median time to target against the number of ranks, beside what the one-rank times predict."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, StrMethodFormatter

from qap_mpi.analysis.configurations import distinguishing_labels
from qap_mpi.analysis.groups import Group, by_instance
from qap_mpi.analysis.statistics import Range, Sample, as_range, fit_shifted_exponential
from qap_mpi.plots.style import (
    SHORTEST_TIME,
    NothingToPlot,
    Style,
    as_line,
    as_points,
    legend_beside,
    legend_text,
    literal,
    panels,
    styles,
)


@dataclass
class _Series:
    """The runs on one instance that differ only in their ranks per trial."""

    label: str
    cooperates: bool
    samples: dict[int, Sample] = field(default_factory=dict)  # by the number of ranks

    def median(self, ranks: int) -> Range:
        """Return the limits of the median time to target, which differ if some trials' outcome is unknown."""
        low, high = as_range(self.samples[ranks].quantile(0.5))
        return Range(max(low, SHORTEST_TIME), max(high, SHORTEST_TIME))

    @property
    def has_speedup(self) -> bool:
        return len(self.samples) > 1 and 1 in self.samples and self.median(1).high < math.inf


def speedup(groups: Sequence[Group]) -> Figure:
    """Return the figure, with a row for each instance that has a speed-up to show."""
    instances = {name: _series_of(same_instance) for name, same_instance in by_instance(groups).items()}
    instances = {name: all_series for name, all_series in instances.items() if all_series}
    if not instances:
        raise NothingToPlot(
            "a speed-up needs runs that differ only in their ranks per trial, "
            "among them one with a single rank in which half the trials reached the target"
        )
    style = styles(series.label for all_series in instances.values() for series in all_series)
    legend_entries = 2 * max(map(len, instances.values()))  # measured and predicted
    figure, grid = panels(len(instances), 1, legend_entries)
    for (name, all_series), (axes,) in zip(instances.items(), grid, strict=True):
        for series in all_series:
            _draw_measured(axes, series, style[series.label])
            _draw_predicted(axes, series, style[series.label])
        rank_counts = sorted({ranks for series in all_series for ranks in series.samples})
        axes.plot(rank_counts, rank_counts, color="#cccccc", linewidth=4, zorder=1, label="linear")
        _label_axes(axes, name, rank_counts)
    return figure


def left_out(groups: Sequence[Group]) -> list[str]:
    """Return a note that names the instances without a speed-up, if there are any."""
    names = [name for name, same_instance in by_instance(groups).items() if not _series_of(same_instance)]
    if not names:
        return []
    reason = "it needs runs on several ranks, and one on a single rank in which half the trials reached the target"
    return [f"the speed-up plot leaves out {', '.join(names)}: {reason}"]


def _series_of(same_instance: Sequence[Group]) -> list[_Series]:
    """Return the series of one instance that have a speed-up."""
    labels = distinguishing_labels([group.options | {"ranks": None} for group in same_instance])
    by_label: dict[str, _Series] = {}
    for group, label in zip(same_instance, labels, strict=True):
        if group.sample is not None:
            series = by_label.setdefault(label, _Series(label, "cooperate" in group.options))
            series.samples[group.options["ranks"]] = group.sample
    return [series for series in by_label.values() if series.has_speedup]


def _draw_measured(axes: Axes, series: _Series, style: Style) -> None:
    """Draw a point for each known speed-up, and a bar between the limits of one that the trials leave open."""
    base = series.median(1)
    points = {1: 1.0}
    not_reached = []
    unknown = []
    for ranks in sorted(series.samples.keys() - {1}):
        median = series.median(ranks)
        least = base.low / median.high
        most = base.high / median.low
        points[ranks] = math.nan
        if median.low == math.inf:
            not_reached.append(str(ranks))
        elif median.high == math.inf:
            unknown.append(str(ranks))
        elif least < most:
            axes.plot([ranks, ranks], [least, most], color=style["color"], marker="_")
        else:
            points[ranks] = least

    entry = f"{series.label}, measured"
    if not_reached:
        entry += f" (not reached with {', '.join(not_reached)})"
    if unknown:
        entry += f" (unknown with {', '.join(unknown)})"
    axes.plot(list(points), list(points.values()), **as_points(style, 7), label=legend_text(entry))


def _draw_predicted(axes: Axes, series: _Series, style: Style) -> None:
    """Draw the speed-up that the one-rank fit predicts. It holds only for independent ranks."""
    fit = fit_shifted_exponential(series.samples[1])
    if fit is None or series.cooperates:
        return
    rank_counts = np.geomspace(1, max(series.samples), 50)
    predicted = [fit.median_of_fastest(1) / fit.median_of_fastest(ranks) for ranks in rank_counts]
    axes.plot(rank_counts, predicted, **as_line(style), label=legend_text(f"{series.label}, predicted"))


def _label_axes(axes: Axes, name: str, rank_counts: Sequence[int]) -> None:
    axes.set(title=literal(name), xlabel="ranks per trial", ylabel="speed-up in median time to target")
    axes.set_xscale("log", base=2)
    axes.set_yscale("log", base=2)
    axes.set_xticks(rank_counts)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axis.set_minor_locator(NullLocator())
    legend_beside(axes)

"""The gap of each configuration on each instance: the mean, on a line from the best trial to the worst."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qap_mpi.analysis.groups import Group, by_instance
from qap_mpi.plots.style import (
    GRID_LINES,
    Style,
    as_points,
    legend_beside,
    legend_text,
    literal,
    show_small_gaps,
    styles,
)

_TALLEST_INCHES = 200  # well within the pixels that matplotlib can render
_FILLED_SHARE_OF_A_ROW = 0.8


def gaps(groups: Sequence[Group]) -> Figure:
    """Return the figure, with a row for each instance, in which each configuration has its own height."""
    names = list(by_instance(groups))
    style = styles(group.label for group in groups)
    figure = Figure(figsize=(8.5, _height(len(names), len(style))), layout="constrained")
    axes = figure.subplots()

    for number, label in enumerate(style):
        points = as_points(style[label], 6)
        axes.plot([], [], **points, label=legend_text(label))
        offset = _FILLED_SHARE_OF_A_ROW * ((number + 0.5) / len(style) - 0.5)
        for group in groups:
            if group.label == label:
                _draw_group(axes, group, names.index(group.name) + offset, points)

    for row in range(0, len(names), 2):
        axes.axhspan(row - 0.5, row + 0.5, color="#f3f3f3", zorder=0)
    axes.set_yticks(range(len(names)), [literal(name, 30) for name in names])
    axes.set(xlabel="gap to the best known cost (%): best, mean and worst trial", ylabel="instance")
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.grid(axis="x", **GRID_LINES)
    show_small_gaps(axes, "x", [gap for group in groups for gap in group.gaps if gap is not None])
    legend_beside(axes)
    return figure


def _height(instances: int, configurations: int) -> float:
    """Return the inches that both the rows and the legend fit into."""
    rows = 1.4 + instances * (0.1 + 0.11 * configurations)
    legend = 0.4 * configurations + 1
    return min(max(rows, legend, 2.6), _TALLEST_INCHES)


def _draw_group(axes: Axes, group: Group, y: float, points: Style) -> None:
    """Draw one configuration's gaps. If some trials have no solution there is no mean, and their count is written."""
    known = [gap for gap in group.gaps if gap is not None]
    if known:
        axes.hlines(y, min(known), max(known), color=points["color"], linewidth=1)
    if len(known) == len(group.gaps):
        axes.plot([np.mean(known)], [y], **points)
    elif known:
        axes.plot([min(known)], [y], color=points["color"], marker="|")  # the line alone may have no length
    failures = group.costs.count(None)
    if failures:
        text = f"{failures} of {len(group.costs)} without a solution"
        at_right_edge = axes.get_yaxis_transform()
        axes.text(0.99, y, text, transform=at_right_edge, ha="right", va="bottom", color=points["color"], fontsize=8)

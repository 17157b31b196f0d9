"""The gap against time: the median over trials, in a band from the first to the third quartile."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from qap_mpi.analysis.groups import Group, by_instance
from qap_mpi.model.matrices.basics import Array
from qap_mpi.model.problem import sense
from qap_mpi.plots.style import (
    SHORTEST_TIME,
    NothingToPlot,
    Style,
    in_a_grid,
    legend_text,
    literal,
    logarithmic_x,
    show_small_gaps,
    styles,
)

_POINTS_ON_A_CURVE = 201
_POINTS_BETWEEN_MARKERS = 25


def convergence(groups: Sequence[Group]) -> Figure:
    """Return the figure, with a panel for each instance on which a trial found a layout."""
    instances = by_instance(group for group in groups if group.trials)
    if not instances:
        raise NothingToPlot("no trial found a layout")
    style = styles(group.label for group in groups)
    figure, grid = in_a_grid(len(instances), len(style))
    lines = {}
    for (name, same_instance), axes in zip(instances.items(), grid, strict=True):
        for group in same_instance:
            lines[group.label] = _draw_quartiles(axes, group, style[group.label])
        _write_failures(axes, same_instance)
        reference = same_instance[0].reference
        quantity = f"gap to {reference:.12g} (%)" if reference else "cost"
        axes.set(title=literal(name, 32), xlabel="time (s)", ylabel=quantity)
        show_small_gaps(axes, "y", np.concatenate([line.get_ydata() for line in axes.lines]))
        logarithmic_x(axes)
    labels = [legend_text(label) for label in lines]
    figure.legend(lines.values(), labels, title="median and quartiles", loc="outside right upper", frameon=False)
    return figure


def _draw_quartiles(axes: Axes, group: Group, style: Style) -> Line2D:
    """Draw one configuration, and return the line of its median."""
    times, gaps = _gaps_over_time(group)
    low, median, high = (_quantile(gaps, group.without_layout, share) for share in (0.25, 0.5, 0.75))
    (line,) = axes.plot(times, median, drawstyle="steps-post", markevery=_POINTS_BETWEEN_MARKERS, **style)
    axes.fill_between(times, low, high, step="post", color=style["color"], alpha=0.15, linewidth=0)
    # A curve without a point would leave the logarithmic axis without a range.
    axes.update_datalim([(times[0], 0), (times[-1], 0)], updatey=False)
    return line


def _write_failures(axes: Axes, same_instance: Sequence[Group]) -> None:
    """Write how many trials have no layout, which explains a missing curve or band."""
    lines = []
    for group in same_instance:
        if group.without_layout:
            lines.append(literal(f"{group.label}: {group.without_layout} of {len(group.counted)} without a layout"))
    if lines:
        axes.text(0.98, 0.98, "\n".join(lines), transform=axes.transAxes, ha="right", va="top", fontsize=8)


def _quantile(gaps: Array, without_layout: int, share: float) -> Array:
    """Return a quantile over the rows and further trials without a layout, which are worse than all of them.

    It is NaN, and so is not drawn, if it depends on one of those.
    """
    position = share * (len(gaps) + without_layout - 1)
    if position > len(gaps) - 1:
        return np.full(gaps.shape[1], np.nan)
    return np.quantile(gaps, position / max(len(gaps) - 1, 1), axis=0)


def _gaps_over_time(group: Group) -> tuple[Array, Array]:
    """Return times from when every trial had a solution, and a row for each trial with its best gap by then.

    No percentage can be taken of a reference of 0, so then the rows hold the costs' excess over it.
    """
    first = max(SHORTEST_TIME, *(float(trial.trace["seconds"].min()) for trial in group.trials))
    last = max(2 * first, *(trial.seconds for trial in group.trials))
    times = np.geomspace(first, last, _POINTS_ON_A_CURVE)
    times[0] = first  # rounding could put it before a trial's first solution

    rows = []
    for trial in group.trials:
        trace = np.sort(trial.trace, order="seconds")
        best_so_far = np.minimum.accumulate(sense(group.instance.maximize) * (trace["cost"] - group.reference))
        rows.append(best_so_far[np.searchsorted(trace["seconds"], times, side="right") - 1])
    excess = np.array(rows, float)
    if not group.reference:
        return times, excess
    return times, 100 * excess / abs(group.reference)

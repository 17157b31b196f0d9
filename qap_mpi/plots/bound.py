"""The proven bound and the best cost against time. The optimum lies between the two."""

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
    styles,
)
from qap_mpi.results.history import Rise
from qap_mpi.results.result import Result

# The time axis spans at most this factor. Before that a search has only its first, poor layouts.
_WIDEST_SPAN = 1000
_KEY: dict[str, Style] = {"best cost": {"linestyle": "--"}, "bound": {"linestyle": "-"}}


def bound(groups: Sequence[Group]) -> Figure:
    """Return the figure, with a panel for each instance and two curves for each run that found a layout."""
    instances = by_instance(group for group in groups if group.has_layout)
    if not instances:
        raise NothingToPlot("no trial found a layout")
    style = styles(group.label for group in groups)
    figure, grid = in_a_grid(len(instances), len(style) + len(_KEY))
    lines = {name: Line2D([], [], color="grey", **line) for name, line in _KEY.items()}
    labels = {}
    for (name, same_instance), axes in zip(instances.items(), grid, strict=True):
        runs = [(group.label, result) for group in same_instance for result in group.results if result.trials]
        ends = [_end_of(result) for _, result in runs]
        start = min(min(ends) / 10, max(ends) / _WIDEST_SPAN)
        for label, result in runs:
            labels[label] = _draw_run(axes, result, style[label], start)
            if len(runs) == 1:  # the names of several would cover each other
                _name_methods(axes, result, style[label], start)
        axes.set(title=literal(name, 32), xlabel="time (s)", ylabel="cost")
        axes.margins(y=0.1)
        logarithmic_x(axes)
    names = [*lines, *map(legend_text, labels)]
    figure.legend([*lines.values(), *labels.values()], names, loc="outside right upper", frameon=False)
    return figure


def _end_of(result: Result) -> float:
    times = [trial.seconds for trial in result.trials] + [rise.seconds for rise in result.bound_history]
    return max(SHORTEST_TIME, *times)


def _rises_of(result: Result) -> Sequence[Rise]:
    """Return the history. A file of an earlier format has only the bound that the run ended with."""
    return result.bound_history or [Rise(_end_of(result), result.computed_bound, "")]


def _draw_run(axes: Axes, result: Result, style: Style, start: float) -> Line2D:
    """Draw both curves of a run, and return that of its bound."""
    end = _end_of(result)
    trace = np.sort(np.concatenate([trial.trace for trial in result.trials]), order="seconds")
    sign = sense(result.instance.maximize)
    best_so_far = sign * np.minimum.accumulate(sign * trace["cost"])
    _draw_steps(axes, trace["seconds"], best_so_far, (start, end), style | _KEY["best cost"])

    rises = _rises_of(result)
    times = np.array([rise.seconds for rise in rises])
    bounds = np.array([rise.bound for rise in rises])
    return _draw_steps(axes, times, bounds, (start, end), style | _KEY["bound"])


def _draw_steps(axes: Axes, times: Array, values: Array, span: tuple[float, float], style: Style) -> Line2D:
    """Draw values that each hold until the next, over a span of time, with a marker at its end."""
    start, end = span
    first = max(int(np.searchsorted(times, start, side="right")) - 1, 0)
    times = np.append(np.maximum(times[first:], start), end)
    values = np.append(values[first:], values[-1])
    (line,) = axes.plot(times, values, drawstyle="steps-post", markevery=[len(times) - 1], **style)
    return line


def _name_methods(axes: Axes, result: Result, style: Style, start: float) -> None:
    """Write each method's name where it first raised the bound."""
    firsts: dict[str, Rise] = {}
    for rise in result.bound_history:
        firsts.setdefault(rise.method, rise)
    began = [max(rise.seconds, start) for rise in firsts.values()]
    for rise, seconds, until in zip(firsts.values(), began, [*began[1:], np.inf], strict=False):
        if until == start:
            continue  # it was passed before the axis begins
        is_near_the_end = seconds > _end_of(result) / 3
        axes.annotate(
            literal(rise.method),
            (seconds, rise.bound),
            xytext=(-3 if is_near_the_end else 3, 2),
            textcoords="offset points",
            ha="right" if is_near_the_end else "left",
            va="bottom",
            fontsize=8,
            color=style["color"],
        )

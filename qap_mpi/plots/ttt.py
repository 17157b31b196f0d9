"""The time-to-target plot: the share of trials that had reached the target by each time, and the Q-Q plot of a fit."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qap_mpi.analysis.groups import Group, by_instance
from qap_mpi.analysis.statistics import Sample, exponential_quantiles, fit_shifted_exponential
from qap_mpi.plots.style import (
    SHORTEST_TIME,
    NothingToPlot,
    Style,
    as_line,
    as_points,
    legend_beside,
    legend_text,
    literal,
    logarithmic_x,
    panels,
    styles,
)
from qap_mpi.text import cost_text

_NO_TARGET = "there is no target; --target sets one, such as 1%"


def time_to_target(groups: Sequence[Group]) -> Figure:
    """Return the figure, with a row for each instance on which a trial reached the target."""
    if all(group.sample is None for group in groups):
        raise NothingToPlot("these runs have no target; give one with --target")
    instances = [same for same in by_instance(groups).values() if _why_left_out(same) is None]
    if not instances:
        return _without_hits(groups)

    style = styles(group.label for group in groups)
    columns = 2 if any(_has_fit(same) for same in instances) else 1
    figure, grid = panels(len(instances), columns, max(map(len, instances)))
    for same_instance, row in zip(instances, grid, strict=True):
        _draw_instance(row[0], row[-1], same_instance, style)
    return figure


def _without_hits(groups: Sequence[Group]) -> Figure:
    """Return a figure that only says why there is nothing to draw."""
    message = "No trial reached its target."
    if _has_unknown(groups):
        message = "No trial is known to reach the target: some were cut short."
    figure = Figure(figsize=(7.2, 1))
    figure.text(0.5, 0.5, message, ha="center", va="center")
    return figure


def _samples(groups: Sequence[Group]) -> list[Sample]:
    return [group.sample for group in groups if group.sample is not None]


def _has_fit(groups: Sequence[Group]) -> bool:
    return any(fit_shifted_exponential(sample) for sample in _samples(groups))


def _has_unknown(groups: Sequence[Group]) -> bool:
    return any(len(sample.unknown) for sample in _samples(groups))


def _draw_instance(distribution: Axes, quantiles: Axes, groups: Sequence[Group], style: dict[str, Style]) -> None:
    """Fill one row. If the figure has no Q-Q plots, `quantiles` is `distribution` and nothing is drawn for it."""
    last_time = max(np.concatenate([sample.hits, sample.unknown]).max(initial=0) for sample in _samples(groups))
    for group in groups:
        if group.sample is not None:
            _draw_sample(distribution, quantiles, group.sample, group.label, style[group.label])
            _shade_unknown(distribution, group.sample, last_time, style[group.label])

    targets = sorted({cost_text(group.target) for group in groups if group.target is not None})
    title = literal(f"{groups[0].name}, target {', '.join(targets)}")
    distribution.set(title=title, xlabel="time to target (s)", ylabel="cumulative probability", ylim=(0, 1))
    logarithmic_x(distribution)
    if _has_fit(groups):
        quantiles.set(title="Q-Q plot of the fit", xlabel="exponential quantile", ylabel="(time - shift) / scale")
        quantiles.axline((0, 0), slope=1, color="#888888", linewidth=0.8)
    elif quantiles is not distribution:
        quantiles.set_axis_off()
    legend_beside(quantiles, distribution)


def _draw_sample(distribution: Axes, quantiles: Axes, sample: Sample, label: str, style: Style) -> None:
    times = np.maximum(sample.hits, SHORTEST_TIME)
    probabilities = sample.probabilities()
    distribution.plot(times, probabilities, **as_points(style))

    entry = f"{legend_text(label)}\n{len(sample.hits)} of {sample.size} reached"
    if len(sample.unknown):
        entry += f", {len(sample.unknown)} unknown"
    distribution.plot([], [], **style, label=entry)  # so that the legend shows marker and line together

    fit = fit_shifted_exponential(sample)
    if fit is not None:
        curve = np.geomspace(times[0], times[-1], 200)
        distribution.plot(curve, fit.probability(curve), **as_line(style))
        quantiles.plot(exponential_quantiles(probabilities), (sample.hits - fit.shift) / fit.scale, **as_points(style))


def _shade_unknown(axes: Axes, sample: Sample, last_time: float, style: Style) -> None:
    """Shade where the distribution may lie: each unknown trial might have reached the target once it was cut short."""
    if not len(sample.unknown):
        return
    times = np.unique(np.concatenate([sample.hits, sample.unknown, [last_time]]))
    reached = np.searchsorted(sample.hits, times, "right")
    cut_short = np.searchsorted(sample.unknown, times, "right")
    least = reached / sample.size
    most = (reached + cut_short) / sample.size
    times = np.maximum(times, SHORTEST_TIME)
    axes.fill_between(times, least, most, step="post", color=style["color"], alpha=0.15, linewidth=0)


def left_out(groups: Sequence[Group]) -> list[str]:
    """Return a note for each reason for which the plot lacks some runs."""
    names: dict[str, list[str]] = {}
    for name, same_instance in by_instance(groups).items():
        reason = _why_left_out(same_instance)
        if reason is not None:
            names.setdefault(reason, []).append(name)
            continue
        for group in same_instance:
            if group.sample is None:
                names.setdefault(_NO_TARGET, []).append(f"{name} with {group.label}")
    return [f"the time-to-target plot leaves out {', '.join(which)}: {reason}" for reason, which in names.items()]


def _why_left_out(same_instance: Sequence[Group]) -> str | None:
    samples = _samples(same_instance)
    if not samples:
        return _NO_TARGET
    if any(len(sample.hits) for sample in samples):
        return None
    if _has_unknown(same_instance):
        return "no trial is known to reach the target, since some were cut short"
    return "no trial reached the target"

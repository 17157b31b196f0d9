"""A picture of gap against time, with a panel for each instance given and for three placements."""

import math
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from benchmarks import graphs, placers
from benchmarks.contest import contest
from benchmarks.instances import gaps, load
from benchmarks.options import FIRST_SEED, Options, in_parallel
from benchmarks.standard_time import standard_second
from benchmarks.tables import OURS

_SECONDS = (0.1, 0.3, 1, 3, 10)
_SECONDS_OF_PLACEMENTS = (1, 2, 4, 10)
_PLACEMENTS = [
    ("mesh:4096", "tree:16x4x64=1,10,100"),
    ("stencil:32x32", "torus:8x8x16"),
    ("powerlaw:1024", "grid:32x32"),
]
_MARKERS = {OURS: "C0o", "BMA": "C1s", "SciPy": "C2^", "Scotch": "C3D"}
_COLUMNS = 3


class Point(NamedTuple):
    """The gap of a run with one time limit."""

    seconds: float
    gap: float


# The curve of each solver.
Panel = dict[str, list[Point]]


def curves(options: Options) -> None:
    """Write the picture to curves.png. Each point is a separate run."""
    panels = _panels_of_instances(options)
    second = standard_second(options.release, options.jobs)
    placed = in_parallel(options.jobs, _panel_of_placement, [(*case, second) for case in _PLACEMENTS])
    for (graph, topology), panel in zip(_PLACEMENTS, placed, strict=True):
        panels[f"{graph} on {topology.split('=')[0]}"] = panel
    path = Path("curves.png").resolve()
    _figure(panels).savefig(path, dpi=90)
    print(f"wrote {path}")


def _panels_of_instances(options: Options) -> dict[str, Panel]:
    """Return a panel for each instance given, with the gaps to its best known cost."""
    instances = [load(name, options.best_known) for name in options.required_files()]
    references = [instance.best_known for instance in instances]
    panels = {instance.name: defaultdict(list) for instance in instances}
    for seconds in _SECONDS:
        for solver, outcomes in contest(options, options.files, seconds, 3, with_peers=True).items():
            mean_gaps = gaps(outcomes.costs, references).mean(axis=1)
            for instance, gap in zip(instances, mean_gaps, strict=True):
                panels[instance.name][solver].append(Point(seconds, gap))
    return panels


def _panel_of_placement(name: str, topology: str, second: float) -> Panel:
    """Return our runs and Scotch's, with the gaps to the least of their costs."""
    graph = graphs.generated(name, FIRST_SEED)
    ours = [placers.by_qap_mpi(graph, topology, seconds * second, FIRST_SEED) for seconds in _SECONDS_OF_PLACEMENTS]
    theirs = [placers.by_scotch(graph, topology)]
    least = min(run.cost for run in ours + theirs)
    panel = {}
    for solver, runs in ((OURS, ours), ("Scotch", theirs)):
        panel[solver] = [Point(run.seconds / second, 100 * (run.cost / least - 1)) for run in runs]
    return panel


def _figure(panels: dict[str, Panel]) -> Figure:
    """Return the panels in a grid, under one legend."""
    rows = math.ceil(len(panels) / _COLUMNS)
    figure = Figure((10, 2.4 * rows), layout="constrained")
    lines = {}
    for position, (title, panel) in enumerate(panels.items(), 1):
        axes = figure.add_subplot(rows, _COLUMNS, position, title=title, xscale="log", xlim=(0.035, 14))
        lines |= _draw(axes, panel)
    figure.supxlabel("seconds on one core")
    figure.supylabel("gap %")
    figure.legend(lines.values(), lines.keys(), loc="outside upper center", ncols=len(lines), frameon=False)
    return figure


def _draw(axes: Axes, panel: Panel) -> dict[str, Line2D]:
    """Draw a panel and print its points. Return the line of each solver."""
    lines = {}
    lowest = 0.0
    for solver, points in panel.items():
        seconds, own_gaps = np.transpose(points)
        (lines[solver],) = axes.plot(seconds, own_gaps, _MARKERS.get(solver, "x") + "-", clip_on=False)
        lowest = min(lowest, *own_gaps)
        print(axes.get_title(), solver, seconds.round(3).tolist(), own_gaps.round(3).tolist())

    # The axis is logarithmic, with a linear part round 0. That is wider where gaps of hundredths mean nothing.
    linear_part = 0.01
    if lowest < 0 or "Scotch" in panel:
        linear_part = 1
    axes.set_yscale("symlog", linthresh=linear_part, linscale=0.5)
    axes.set_ylim(bottom=1.5 * lowest, top=2 * axes.dataLim.ymax)
    axes.grid(alpha=0.3)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_major_formatter("{x:g}")
    return lines

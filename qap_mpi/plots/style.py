"""The look that all figures share. Series differ in marker and line as well as colour, so that they print in grey."""

import io
import math
import re
import textwrap
import warnings
from collections.abc import Callable, Iterable
from typing import Any, Literal

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from qap_mpi.errors import InputError
from qap_mpi.text import printable

Style = dict[str, Any]  # keywords of `Axes.plot`

# A figure with more instances than these is too large to be read.
MOST_IN_ROWS = 12
MOST_IN_A_GRID = 300

SHORTEST_TIME = 1e-7  # seconds; stands for 0 on a logarithmic axis and in a ratio
GRID_LINES: Style = {"color": "#dddddd", "linewidth": 0.6}

# Okabe and Ito's colours, which colour-blind readers can tell apart. The three lengths have no common factor,
# so a style recurs only after 308 series.
_COLOURS = ("#000000", "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9")
_MARKERS = "os^DvPX*<>h"
_LINES = ("-", "--", "-.", ":")

# Sizes in inches, as width and height.
_PANEL = (4.4, 3.6)
_SMALL_PANEL = (3.3, 2.5)
_LEGEND_WIDTH = 2.8

_LEGEND_LETTERS = 28  # what fits into the legend's width
_WIDEST_LINEAR_SPAN = 30  # beyond this ratio, the small gaps would merge with 0 on a linear axis
_MOST_DECADES = 4
_MOST_MISSING_LETTERS = 20


class NothingToPlot(InputError):
    """The results hold nothing that this kind of plot shows. A page then does without the plot."""


def styles(labels: Iterable[str]) -> dict[str, Style]:
    """Return a style for each distinct label, in alphabetical order."""
    return {
        label: {
            "color": _COLOURS[i % len(_COLOURS)],
            "marker": _MARKERS[i % len(_MARKERS)],
            "linestyle": _LINES[i % len(_LINES)],
            "markersize": 4.5,
            "markerfacecolor": "none",
            "linewidth": 1.2,
        }
        for i, label in enumerate(sorted(set(labels)))
    }


def as_points(style: Style, size: float | None = None) -> Style:
    """Return the style without its line."""
    return {**style, "linestyle": "none", "markersize": size or style["markersize"]}


def as_line(style: Style) -> Style:
    """Return the style without its markers."""
    return {**style, "marker": "none"}


def literal(text: str, width: int = 48) -> str:
    """Return the text, wrapped, in a form that matplotlib neither reads as mathematics nor leaves out of a legend."""
    wrapped = textwrap.fill(printable(text), width, break_long_words=False, break_on_hyphens=False)
    escaped = wrapped.replace("$", r"\$")
    if escaped.startswith("_"):
        return f" {escaped}"
    return escaped


def legend_text(text: str) -> str:
    """Return the text as a legend's entry."""
    return literal(text, _LEGEND_LETTERS)


def panels(rows: int, columns: int, series: int) -> tuple[Figure, list[list[Axes]]]:
    """Return a figure with a row of panels for each instance, and room on the right for each row's legend."""
    _check_count(rows, MOST_IN_ROWS)
    width, height = _PANEL
    size = (width * columns + _LEGEND_WIDTH, rows * max(height, _legend_height(series)))
    figure = Figure(figsize=size, layout="constrained")
    grid = [list(row) for row in figure.subplots(rows, columns, squeeze=False)]
    for axes in figure.axes:
        axes.grid(**GRID_LINES)
    return figure, grid


def in_a_grid(count: int, series: int) -> tuple[Figure, list[Axes]]:
    """Return a figure with a panel for each instance, and room on the right for one legend."""
    _check_count(count, MOST_IN_A_GRID)
    columns = math.ceil(math.sqrt(count))
    rows = math.ceil(count / columns)
    width, height = _PANEL if columns <= 2 else _SMALL_PANEL
    size = (width * columns + _LEGEND_WIDTH, max(height * rows, _legend_height(series)))
    figure = Figure(figsize=size, layout="constrained")
    grid = figure.add_gridspec(rows, columns)
    for i in range(count):
        axes = figure.add_subplot(grid[divmod(i, columns)])
        axes.grid(**GRID_LINES)
    return figure, list(figure.axes)


def _legend_height(series: int) -> float:
    """Return the inches that a legend takes, with two lines for each series."""
    return 0.4 * series + 0.8


def _check_count(instances: int, most: int) -> None:
    if instances > most:
        raise InputError(f"{instances} instances are too many for one figure; choose one with --instance")


def legend_beside(axes: Axes, source: Axes | None = None) -> None:
    """Put a legend to the right of the axes, with their own entries or those of `source`."""
    handles, labels = (source or axes).get_legend_handles_labels()
    axes.legend(handles, labels, loc="upper left", bbox_to_anchor=(1.02, 1), frameon=False, fontsize=9, handlelength=3)


def logarithmic_x(axes: Axes) -> None:
    """Make the x axis logarithmic. Call this after drawing, since it chooses the ticks by the range.

    Below two decades matplotlib's own labels run into each other. Ticks at 1, 2 and 5 take their place, or evenly
    spaced ones where the range is too short to hold three of those.
    """
    axes.set_xscale("log")
    low, high = axes.get_xlim()
    if high / low < 100:
        if high / low > 6:
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        else:
            axes.xaxis.set_major_locator(MaxNLocator(4))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())


def show_small_gaps(axes: Axes, which: Literal["x", "y"], gaps: Iterable[float]) -> None:
    """Make an axis linear up to the smallest gap and logarithmic from there, if the gaps differ widely in size."""
    sizes = [abs(gap) for gap in gaps if 0 < abs(gap) < math.inf]
    if not sizes or max(sizes) <= _WIDEST_LINEAR_SPAN * min(sizes):
        return
    smallest_shown = max(min(sizes), max(sizes) / 10**_MOST_DECADES)
    threshold = 10 ** math.floor(math.log10(smallest_shown))
    if which == "x":
        axes.set_xscale("symlog", linthresh=threshold, linscale=0.5)
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    else:
        axes.set_yscale("symlog", linthresh=threshold, linscale=0.5)
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))


def figure_bytes(figure: Figure, file_type: str, say_notes: Callable[[list[str]], None] | None = None) -> bytes:
    """Return the content of the figure's file. `say_notes` is told of letters that the font lacks."""
    data = io.BytesIO()
    # Type 42 is TrueType. Publishers refuse matplotlib's default, Type 3.
    with warnings.catch_warnings(record=True) as caught, rc_context({"pdf.fonttype": 42}):
        warnings.simplefilter("always")
        figure.savefig(data, format=file_type, dpi=110)

    missing = set()
    for warning in caught:
        match = re.match(r"Glyph (\d+) .*missing", str(warning.message))
        if match:
            missing.add(chr(int(match[1])))
    if missing and say_notes is not None:
        letters = " ".join(sorted(missing)[:_MOST_MISSING_LETTERS])
        advice = "name one that has them as font.family in a file matplotlibrc"
        say_notes([f"the font lacks {letters}, drawn as boxes; {advice}"])
    return data.getvalue()

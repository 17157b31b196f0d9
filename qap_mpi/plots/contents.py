"""Locations with a capacity in a picture: what each holds, and how full it is."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, Wedge

from qap_mpi.model.labelled.instance import Instance, sides
from qap_mpi.model.matrices.basics import Array
from qap_mpi.model.rules import loads
from qap_mpi.text import printable, some

# A page has room for so many lists. With more locations, only a few of the fullest get one.
_MOST_LISTS = 60
_LISTS_IN_A_CROWD = 12
_MOST_NAMES_IN_A_LIST = 8
_LETTERS_IN_A_LINE = 24
_GAUGE_COLOUR = "#555555"


def contents(instance: Instance, permutation: Array) -> tuple[Array, list[str]]:
    """Return the locations that get a text, the fullest first, and for each its load and its facilities' names."""
    facilities, locations = sides(instance)
    load = loads(instance, permutation)
    capacity = instance.rules.given()["capacity"]
    count = np.count_nonzero(capacity) if instance.n <= _MOST_LISTS else _LISTS_IN_A_CROWD
    listed = np.argsort(-load, kind="stable")[:count]

    texts = []
    for location in listed:
        heading = printable(f"{locations.name(location)}: {load[location]:g} of {capacity[location]:g}")
        held = [facilities.name(facility) for facility in np.flatnonzero(permutation == location)]
        names = printable(some(held, _MOST_NAMES_IN_A_LIST))
        lines = textwrap.wrap(names, _LETTERS_IN_A_LINE, break_long_words=False, break_on_hyphens=False)
        texts.append("\n".join([heading, *lines]))
    return listed, texts


def draw_gauges(axes: Axes, instance: Instance, permutation: Array, points: Array, radius: float) -> None:
    """Draw a disc at each location that has room, filled clockwise from the top by the share that is in use."""
    load = loads(instance, permutation)
    capacity = instance.rules.given()["capacity"]
    for location in np.flatnonzero(capacity > 0):
        point = points[location]
        degrees = 360 * min(load[location] / capacity[location], 1)
        disc = Circle(point, radius, facecolor="white", edgecolor=_GAUGE_COLOUR, linewidth=radius / 12, zorder=3)
        used = Wedge(point, radius, 90 - degrees, 90, facecolor=_GAUGE_COLOUR, linewidth=0, zorder=3)
        axes.add_patch(disc)
        axes.add_patch(used)

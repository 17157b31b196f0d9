"""Places for names beside points, so that none covers another name or a point. Lengths are in typographic points."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import TextToPath

from qap_mpi.model.matrices.basics import Array

_LINE_SPACING = 1.2  # matplotlib's default
_RENDERING_ALLOWANCE = 1.06  # letters that are fitted to pixels come out a little larger than their outlines
_PADDING = 1.5

# A name tries the four sides of its point and then the corners, in rings that lie one name's height apart.
_SIDES = [(0, 1), (0, -1), (1, 0), (-1, 0)]
_CORNERS = [(1, 1), (-1, 1), (1, -1), (-1, -1)]
_DIRECTIONS = np.array(_SIDES + _CORNERS)
_RINGS = 7
_CLEARANCE = 0.1  # so that rounding cannot make a name overlap its own point


class Place(NamedTuple):
    """Where a name is written."""

    centre: Array
    is_adjacent: bool  # it is right beside its point, and so needs no line to it


def half_sizes(texts: Sequence[str], font_size: float) -> Array:
    """Return a row for each text with half the width and half the height of the room that it takes."""
    measure = TextToPath().get_text_width_height_descent
    font = FontProperties(size=font_size)
    sizes = np.zeros((len(texts), 2))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # saving the figure reports these
        for row, text in enumerate(texts):
            lines = text.split("\n")
            width = max(measure(line, font, ismath=False)[0] for line in lines)
            sizes[row] = (width, _LINE_SPACING * font_size * len(lines))
    return sizes / 2 * _RENDERING_ALLOWANCE + _PADDING


def find_places(anchors: Array, halves: Array, dots: Array, radius: float, page: Array) -> list[Place | None]:
    """Give each name in turn the first free place round its anchor, or None if there is none.

    `halves` are the names' `half_sizes`. No name leaves the page, or covers one of the `dots` of that radius.
    """
    taken_centres = dots
    taken_halves = np.full(dots.shape, radius)
    places: list[Place | None] = []
    for anchor, half in zip(anchors, halves, strict=True):
        offsets = [half + radius + _CLEARANCE + ring * 2 * half[1] for ring in range(_RINGS)]
        candidates = anchor + np.concatenate([_DIRECTIONS * offset for offset in offsets])
        # Two boxes overlap if on both axes their centres are closer than their half sizes together.
        overlaps = (np.abs(candidates[:, None] - taken_centres) < half + taken_halves).all(axis=2)
        is_on_page = ((candidates >= half) & (candidates <= page - half)).all(axis=1)
        free = np.flatnonzero(is_on_page & ~overlaps.any(axis=1))
        if len(free) == 0:
            places.append(None)
            continue
        centre = candidates[free[0]]
        places.append(Place(centre, is_adjacent=bool(free[0] < len(_SIDES))))
        taken_centres = np.vstack([taken_centres, centre])
        taken_halves = np.vstack([taken_halves, half])
    return places

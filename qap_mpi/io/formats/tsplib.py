"""TSPLIB's locations (Reinelt, TSPLIB 95): coordinates with a rule for their distances, or the distances themselves."""

import re
from typing import NamedTuple

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io.formats.text import line_at, line_of_word
from qap_mpi.io.labels import distinct_labels
from qap_mpi.io.numbers import to_numbers
from qap_mpi.io.options import Reading
from qap_mpi.io.refusal import Choice, Refusal
from qap_mpi.io.table import Table, from_coordinates
from qap_mpi.model.matrices.basics import MAX_SIZE, Array, check_size

# Lines of `KEYWORD : value`, and then a section.
SIGNATURE = r"(?:[ \t]*(?:[A-Z_]+[ \t]*:.*)?\n)+[ \t]*[A-Z_]+_SECTION"

_KEYWORD = re.compile(r"([A-Z_]+)[ \t]*:(.*)")
_SECTION = re.compile(r"(?m)^[ \t]*([A-Z_]+_SECTION|EOF)\b[ \t:]*")
_TRIANGLE = re.compile(r"(?P<side>UPPER|LOWER)(?P<diagonal>_DIAG)?_(?P<order>ROW|COL)")
# The rules that round a norm to the nearest whole number, with the order of that norm.
_NORMS = {"EUC": 2, "MAN": 1, "MAX": np.inf}
# The rules that only round one of our metrics.
_METRICS = {"EUC": "euclidean", "CEIL": "euclidean", "MAN": "manhattan"}
# Both are as TSPLIB defines them, since its published tours depend on the digits.
_EARTH_RADIUS = 6378.388
_PI = 3.141592


class _Section(NamedTuple):
    """The text that follows a word such as NODE_COORD_SECTION."""

    source: str
    first_line: int
    text: str

    def place(self, index: int) -> str:
        """Return the file and the line of a number."""
        return f"{self.source}: line {self.first_line - 1 + line_of_word(self.text, index)}"

    def numbers(self, expected: int) -> Array:
        words = self.text.split()
        numbers = to_numbers(words, ".", self.place)
        if len(words) != expected:
            raise InputError(
                f"{self.source}: line {self.first_line}: expected {expected} numbers in this section, "
                f"by TSPLIB's DIMENSION, but found {len(words)}"
            )
        return numbers


def from_tsplib(text: str, source: str, reading: Reading) -> Table:
    """Return the distances that a file lists, or else those between its coordinates."""
    head = _SECTION.split(text, maxsplit=1)[0]
    keywords = {keyword: value.strip() for keyword, value in _KEYWORD.findall(head)}
    dimension = keywords.pop("DIMENSION", "")
    if not re.fullmatch(r"[0-9]{1,12}", dimension) or int(dimension) == 0:
        raise InputError(f"{source}: line {line_at(text, len(head))}: expected TSPLIB's DIMENSION before this section")
    n = int(dimension)
    rule = keywords.pop("EDGE_WEIGHT_TYPE", "")
    layout = keywords.pop("EDGE_WEIGHT_FORMAT", "")
    if keywords:
        reading.account.leave_out(source, ", ".join(keywords))

    sections = _sections(text, source)
    if "EDGE_WEIGHT_SECTION" in sections:
        table = _listed_distances(sections.pop("EDGE_WEIGHT_SECTION"), n, layout, reading)
    elif "NODE_COORD_SECTION" in sections:
        table = _locations(sections.pop("NODE_COORD_SECTION"), n, rule, reading)
    else:
        raise InputError(
            f"{source}: expected TSPLIB's NODE_COORD_SECTION or EDGE_WEIGHT_SECTION, but found {', '.join(sections)}"
        )
    for name in sections:
        reading.account.leave_out(source, name, might_be_data=name != "DISPLAY_DATA_SECTION")
    return table


def _sections(text: str, source: str) -> dict[str, _Section]:
    head, *pieces = _SECTION.split(text)
    line = head.count("\n") + 1
    sections = {}
    for name, body in zip(pieces[::2], pieces[1::2], strict=True):
        if name in sections:
            raise InputError(f"{source}: line {line}: expected one {name}, but found a second")
        if name != "EOF":
            sections[name] = _Section(source, line, body)
        line += body.count("\n")
    return sections


def _listed_distances(section: _Section, n: int, layout: str, reading: Reading) -> Table:
    """Return a matrix that is listed in full or as a triangle."""
    check_size(n, section.source)
    is_listed = _listed_entries(layout, n, section.source)
    numbers = section.numbers(int(is_listed.sum()))
    distances = np.zeros((n, n), numbers.dtype)
    distances[is_listed] = numbers
    distances = np.where(is_listed, distances, distances.T)
    # No tour goes from a city to itself, so the files fill the diagonal with 0 or with a huge number.
    if distances.diagonal().any():
        reading.account.leave_out(section.source, "the diagonal, which is a filler in TSPLIB")
        np.fill_diagonal(distances, 0)
    labels = [str(city) for city in range(1, n + 1)]
    return Table(distances, labels, labels, "TSPLIB matrix")


def _listed_entries(layout: str, n: int, source: str) -> Array:
    """Return which entries are listed, if they are taken row by row."""
    everything = np.ones((n, n), bool)
    if layout == "FULL_MATRIX":
        return everything
    triangle = _TRIANGLE.fullmatch(layout)
    if triangle is None:
        raise InputError(f"{source}: {layout!r} is none of TSPLIB's values of EDGE_WEIGHT_FORMAT")
    upper = np.triu(everything, 0 if triangle["diagonal"] else 1)
    # The columns of one triangle are the rows of the other.
    if (triangle["side"], triangle["order"]) in (("UPPER", "ROW"), ("LOWER", "COL")):
        return upper
    return upper.T


def _locations(section: _Section, n: int, rule: str, reading: Reading) -> Table:
    """Return the distances by the file's own rule, or the coordinates as they stand if a metric is given."""
    source = section.source
    if reading.role != "distance":
        raise InputError(f"{source}: holds TSPLIB's coordinates; give it with --coordinates")
    width = 4 if rule.endswith("3D") else 3
    points = section.numbers(n * width).reshape(n, width)[:, 1:]
    labels = distinct_labels(section.text.split()[::width], lambda row: section.place(row * width))

    reading.use("format")
    metric = reading.use("metric")
    kind = rule.partition("_")[0]
    if metric and kind == "GEO":
        raise InputError(f"{source}: holds degrees, which are no lengths; without --metric, TSPLIB's rule GEO is used")
    if metric:
        return from_coordinates(points, labels, metric, source)
    if kind not in (*_NORMS, "CEIL", "ATT", "GEO"):
        raise InputError(f"{source}: TSPLIB's EDGE_WEIGHT_TYPE {rule!r} is not read; choose one with --metric")
    if n > MAX_SIZE and kind in _METRICS:
        cause = f"its rule {rule} rounds each distance, which is done for at most {MAX_SIZE} points, but it has {n}"
        raise Refusal(source, cause, [Choice("distances that are not rounded", {"metric": _METRICS[kind]})])
    check_size(n, source)

    points = points.astype(np.float64)
    distances = np.array([_distances_from(point, points, kind) for point in points], np.int64)
    np.fill_diagonal(distances, 0)
    return Table(distances, labels, labels, f"TSPLIB coordinates, whole distances by its rule {rule}")


def _distances_from(point: Array, points: Array, kind: str) -> Array:
    """Return the whole distances from one point to all, by the formulas in section 2 of TSPLIB 95."""
    if kind == "GEO":
        return _kilometres_from(point, points)
    steps = points - point
    if kind == "CEIL":
        return np.ceil(np.sqrt((steps**2).sum(axis=1)))
    if kind == "ATT":
        return np.ceil(np.sqrt((steps**2).sum(axis=1) / 10))
    return np.floor(np.linalg.norm(steps, _NORMS[kind], axis=1) + 0.5)


def _kilometres_from(point: Array, points: Array) -> Array:
    """Return the distances over an ideal sphere."""
    latitude, longitude = _radians(point)
    latitudes, longitudes = _radians(points).T
    across = np.cos(longitude - longitudes)
    cosines = 0.5 * ((1 + across) * np.cos(latitude - latitudes) - (1 - across) * np.cos(latitude + latitudes))
    return np.floor(_EARTH_RADIUS * np.arccos(cosines.clip(-1, 1)) + 1)


def _radians(angles: Array) -> Array:
    """Convert angles that are written DDD.MM, in degrees and minutes."""
    degrees = np.trunc(angles)
    minutes = angles - degrees
    return _PI * (degrees + 5 * minutes / 3) / 180

"""TSPLIB's locations (Reinelt, TSPLIB 95): coordinates with a rule for their distances, or the distances themselves."""

import re

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.io.labels import distinct_labels
from qap_mpi.io.numbers import to_numbers
from qap_mpi.io.options import Reading
from qap_mpi.io.table import Table, from_coordinates
from qap_mpi.matrices.basics import MAX_SIZE, Array, check_size

SIGNATURE = r"(?:[ \t]*(?:[A-Z_]+[ \t]*:.*)?\n)+[ \t]*[A-Z_]+_SECTION"
_SECTION = re.compile(r"(?m)^[ \t]*([A-Z_]+_SECTION|EOF)\b[ \t:]*")
_EARTH_RADIUS, _PI = 6378.388, 3.141592  # as TSPLIB defines them


def from_tsplib(text: str, source: str, reading: Reading) -> Table:
    head, *pieces = _SECTION.split(text)
    facts = {key: value.strip() for key, value in re.findall(r"([A-Z_]+)[ \t]*:(.*)", head)}
    rule, top = facts.pop("EDGE_WEIGHT_TYPE", ""), head.count("\n") + 1
    if not (size := facts.pop("DIMENSION", "")).isdecimal() or not 0 < float(size) < 1e12:
        raise InputError(f"{source}: line {top}: a TSPLIB file states its DIMENSION before this")
    n, layout, sections = int(size), facts.pop("EDGE_WEIGHT_FORMAT", ""), pieces[::2]
    section = "EDGE_WEIGHT_SECTION" if "EDGE_WEIGHT_SECTION" in sections else "NODE_COORD_SECTION"
    if section not in sections:
        raise InputError(f"{source}: has neither TSPLIB's NODE_COORD_SECTION nor its EDGE_WEIGHT_SECTION")
    at = 2 * sections.index(section) + 1
    body, top = pieces[at], top + "".join(pieces[:at]).count("\n")
    lines = [number for number, line in enumerate(body.split("\n"), top) for _ in line.split()]
    numbers = to_numbers(body.split(), ".", lambda index: f"{source}: line {lines[index]}")
    if others := [name for name in sections if name not in (section, "EOF")]:
        reading.account.leave_out(source, ", ".join(others), None if others == ["DISPLAY_DATA_SECTION"] else "")
    if facts:
        reading.account.leave_out(source, ", ".join(facts))
    is_explicit, width = section == "EDGE_WEIGHT_SECTION", 4 if rule.endswith("3D") else 3
    listed = _listed_entries(layout, n, source) if is_explicit else np.ones((min(n, len(numbers) + 1), width), bool)
    if len(numbers) != listed.sum():
        place = f"{source}: line {max(lines, default=top)}"
        raise InputError(f"{place}: {len(numbers)} numbers do not fit TSPLIB's DIMENSION {n}")
    if is_explicit:
        values = np.zeros((n, n), numbers.dtype)
        values[listed] = numbers
        labels = [str(i + 1) for i in range(n)]
        return Table(np.where(listed, values, values.T), labels, labels, "TSPLIB matrix")
    if reading.role != "distance":
        raise InputError(f"{source}: holds TSPLIB's coordinates; give it with --coordinates")
    labels = distinct_labels(body.split()[::width], lambda row: f"{source}: line {lines[row * width]}")
    return _locations(numbers.reshape(n, width)[:, 1:], labels, rule, source, reading)


def _listed_entries(layout: str, n: int, source: str) -> Array:
    check_size(n, source)
    if layout == "FULL_MATRIX":
        return np.ones((n, n), bool)
    if not (shape := re.fullmatch(r"(UPPER|LOWER)(_DIAG)?_(ROW|COL)", layout)):
        raise InputError(f"{source}: {layout!r} is none of TSPLIB's values of EDGE_WEIGHT_FORMAT")
    upper = np.triu(np.ones((n, n), bool), not shape[2])
    return upper if (shape[1] == "UPPER") == (shape[3] == "ROW") else upper.T


def _locations(points: Array, labels: list[str], rule: str, source: str, reading: Reading) -> Table:
    kind, metric = rule.partition("_")[0], reading.use("metric")
    reading.use("format")
    if kind == "GEO" and metric:
        raise InputError(f"{source}: holds degrees, which are no lengths; without --metric, TSPLIB's rule GEO is used")
    if not metric and len(points) > MAX_SIZE and kind in ("EUC", "CEIL", "MAN"):
        metric = "manhattan" if kind == "MAN" else "euclidean"
        reading.note(f"{source}: its distances were not rounded as TSPLIB's are, since it has over {MAX_SIZE} points")
    if metric:
        return from_coordinates(points, labels, metric, source)
    if kind not in ("EUC", "CEIL", "MAN", "MAX", "ATT", "GEO"):
        raise InputError(f"{source}: TSPLIB's EDGE_WEIGHT_TYPE {rule!r} is not read; choose one with --metric")
    check_size(len(points), source)
    distances = np.array([_distances_from(point, points, kind) for point in points.astype(np.float64)], np.int64)
    np.fill_diagonal(distances, 0)
    return Table(distances, labels, labels, f"TSPLIB coordinates, whole distances by its rule {rule}")


def _distances_from(point: Array, points: Array, kind: str) -> Array:
    if kind == "GEO":
        (lat, lon), (lats, lons) = (_PI * (np.trunc(x) + 5 * (x - np.trunc(x)) / 3).T / 180 for x in (point, points))
        across = np.cos(lon - lons)
        angles = np.arccos((0.5 * ((1 + across) * np.cos(lat - lats) - (1 - across) * np.cos(lat + lats))).clip(-1, 1))
        return np.floor(_EARTH_RADIUS * angles + 1)
    steps = np.abs(points - point)
    if kind in ("CEIL", "ATT"):
        return np.ceil(np.sqrt((steps**2).sum(axis=1) / (10 if kind == "ATT" else 1)))
    return np.floor(np.linalg.norm(steps, {"EUC": 2, "MAN": 1, "MAX": np.inf}[kind], axis=1) + 0.5)

"""The best solution as a picture: the facilities at their locations, and the heaviest flows."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from qap_mpi.analysis.groups import Group, best_group, by_instance
from qap_mpi.errors import InputError
from qap_mpi.labelled.instance import Instance
from qap_mpi.matrices.basics import Array
from qap_mpi.matrices.geometry import Formula, Topology
from qap_mpi.matrices.held import Matrix
from qap_mpi.matrices.sparse import Sparse
from qap_mpi.model.problem import is_sparse
from qap_mpi.plots import labels
from qap_mpi.plots.contents import contents, draw_gauges
from qap_mpi.plots.overlap import matched_edges, table_of_pairs
from qap_mpi.plots.positions import link_ends, positions
from qap_mpi.plots.style import NothingToPlot, literal
from qap_mpi.search.structure import obeys_triangles
from qap_mpi.text import cost_text, counted, printable

_MOST_NAMED = 400
_NAMED_IN_A_CROWD = 12
_MOST_NAMED_LOCATIONS = 40
_MOST_LINES = 20_000
_FEW_LINES = 3000
# In typographic points, as all lengths here.
_MARGIN, _TITLE, _CAPTION_LINE, _FLOOR_MARGIN = 16, 26, 12, 34
_MOST_OPTIONS = 7
_MOST_ARROWS = 12
_MOVED = "#c2410c"


class Scene(NamedTuple):
    """What a picture shows, whatever the permutation."""

    names: list[str]  # of the facilities in `named`
    named: Array  # the busiest first
    ends: Array  # of the flows that are drawn, the lightest first
    weights: Array
    picks_dearest: bool  # there are too many flows to draw, so each solution shows those that cost it most
    distances: Matrix
    points: Array  # of the locations, within the page
    location_names: list[str]
    page: Array
    font_size: float
    caption: str
    floors: Mapping[str, Array]
    links: Array | None
    shared: Instance | None  # if its locations have capacities, and are few enough to show them
    closed: Array  # locations without room, such as those that pad a small host


def layout(groups: Sequence[Group]) -> Figure:
    if len(instances := by_instance(groups)) > 1:
        raise InputError(f"a layout is of one problem, and there are {len(instances)}; give one file, or --instance")
    group = best_group(groups)
    if group is None:
        raise NothingToPlot("no trial found a layout")
    if isinstance(group.instance.distances, Sparse):
        return matched_edges(group)
    if "is_match" in group.instance.drawing:
        return table_of_pairs(group)
    instance, exchanged = group.instance, _has_distances_first(group.instance)
    scene, shown = _scene(instance, exchanged, group.best.permutation), _panels(group)
    if group.start is not None:
        scene = scene._replace(caption=f"{scene.caption} What has moved is orange.")
    # Wide pictures go one above the other.
    columns = 1 if len(shown) == 1 or (len(shown) == 2 and scene.page[0] >= 1.6 * scene.page[1]) else 2
    rows, places = np.divmod(np.arange(len(shown)), columns)
    corners = np.c_[places, rows.max() - rows] * (scene.page + np.array([0, _TITLE]))
    size = np.max(corners, axis=0) + scene.page
    caption = textwrap.wrap(f"{scene.caption} Where there is no room, a name is left out.", int(size[0] / 4.8))
    bottom = _CAPTION_LINE * (len(caption) + 1)
    size += (0, bottom + _TITLE)
    figure, are_all_named = Figure(figsize=tuple(size / 72)), True
    for corner, (title, p) in zip(corners, shown.items(), strict=True):
        axes = figure.add_axes((corner[0] / size[0], (corner[1] + bottom) / size[1], *scene.page / size))
        axes.set_title(literal(f"{title}: cost {cost_text(instance.cost(p))}", 200), fontsize=11)
        after_and_before = p, p if group.start is None else group.start
        are_all_named &= _draw(axes, scene, *(np.argsort(each) if exchanged else each for each in after_and_before))
    caption = textwrap.wrap(scene.caption, int(size[0] / 4.8)) if are_all_named else caption
    figure.text(0.5, bottom / size[1], "\n".join(caption), ha="center", va="top", fontsize=8, color="#444444")
    return figure


def _panels(group: Group) -> dict[str, Array]:
    """By their titles."""
    options = {f"option {i}": each.permutation for i, each in enumerate(group.alternatives[:_MOST_OPTIONS], 1)}
    if group.start is None:
        return options or {group.name: group.best.permutation}
    options = options or {"after": group.best.permutation}
    moves = {f"{title}, {counted(int((p != group.start).sum()), 'move')}": p for title, p in options.items()}
    return {f"{group.name} before": group.start} | moves


def _has_distances_first(instance: Instance) -> bool:
    """As many of QAPLIB's instances do."""
    if instance.geometry is not None or len(instance.A) < instance.n or instance.facilities or instance.locations:
        return False
    is_plain = instance.rules.capacity is None and instance.n > 5
    return is_plain and obeys_triangles(instance.A) and not obeys_triangles(instance.B)


def _scene(instance: Instance, exchanged: bool, best: Array) -> Scene:
    flows = instance.flows if is_sparse(instance) else instance.B if exchanged else instance.A
    count, is_crowd = len(flows), instance.n > _MOST_NAMED
    ends, weights = _pairs(flows)
    loads = np.bincount(ends.ravel(), np.repeat(np.abs(weights), 2), count)
    named = np.argsort(-loads, kind="stable")[: _NAMED_IN_A_CROWD if count > _MOST_NAMED else None]
    names = [_wrapped(instance.facilities[i]) if instance.facilities else str(i + 1) for i in named.tolist()]
    is_graph = len(weights) <= 8 * count and count > 50
    most = len(weights) if is_graph else min(max(3 * count // 2, 15), _FEW_LINES)
    picks_dearest = most > _MOST_LINES
    shuffled = np.random.default_rng(0).permutation(len(weights))
    drawn = shuffled[np.argsort(np.abs(weights[shuffled]), kind="stable")[-most:]]
    distances = instance.A if exchanged else instance.geometry or instance.B
    points, how, floors = positions(distances, instance.drawing, instance.locations)
    sites = [_wrapped(label) for label in instance.locations or ()] if instance.n <= _MOST_NAMED_LOCATIONS else []
    font_size, shared = 10 if instance.n <= 40 else 8, None
    capacity = instance.rules.capacity
    if capacity is not None and (instance.rules.sizes is not None or capacity.max() > 1) and not is_crowd:
        names, shared, font_size = contents(instance, best)[1], instance, 9
    sites = [] if floors and isinstance(distances, Topology) else sites
    points, page = _on_page(points, labels.half_sizes(names, font_size), is_crowd)
    if floors:
        points, page = points + _FLOOR_MARGIN / 2, page + _FLOOR_MARGIN
    caption = f"Facilities {how}. "
    caption += "The first matrix was taken as the distances. " * exchanged
    which = "all" if len(drawn) == len(weights) else f"the heaviest {len(drawn):,} of"
    caption += f"Lines: {f'the dearest {_FEW_LINES:,} of' if picks_dearest else which} {len(weights):,} flows"
    caption += ", dashed if negative." if (weights[drawn] < 0).any() else "."
    caption += " Rings are empty locations." * (count < instance.n and not is_crowd and not shared)
    caption += " The dark part of a disc is the room in use." * bool(shared)
    caption += f" The {len(named)} busiest facilities are named." * (len(named) < count and not shared)
    corridors = instance.drawing["links"] if len(instance.drawing.get("links", ())) and not is_crowd else None
    caption += " Grey bands are the links." * (corridors is not None)
    closed = np.flatnonzero([] if capacity is None else capacity == 0)
    sheet = points, sites, page, font_size, caption, floors, corridors, shared, closed
    return Scene(names, named, ends[drawn], weights[drawn], picks_dearest, distances, *sheet)


def _pairs(flows: Any) -> tuple[Array, Array]:
    """Each pair with a flow, and what it exchanges in all."""
    if isinstance(flows, Sparse):
        links, once = flows.links, flows.links.rows < flows.links.columns
        return np.c_[links.rows[once], links.columns[once]], links.values[once].astype(np.float64)
    both_ways = np.triu(np.add(flows, np.transpose(flows), dtype=np.float64), 1)
    return np.argwhere(both_ways), both_ways[both_ways != 0]


def _wrapped(label: str) -> str:
    return textwrap.fill(printable(label), 16, max_lines=3, placeholder="…")


def _on_page(points: Array, halves: Array, is_crowd: bool) -> tuple[Array, Array]:
    """At a scale where a name fits between neighbours, as far as a page allows."""
    points = points - points.min(axis=0)
    points /= points.max() or 1
    side = 800.0
    if not is_crowd:
        apart = np.linalg.norm(points[:, None] - points, axis=2)
        nearest = np.median(np.where(apart > 1e-6, apart, 1).min(axis=1))
        side = np.clip(max(2.4 * np.quantile(halves[:, 0], 0.8), 3.5 * halves[:, 1].max(), 36) / nearest, 300, 1100)
    margin = _MARGIN + halves.max(axis=0) * (1, 2)
    page = np.maximum(side * points.max(axis=0) + 2 * margin, (360, 120))
    page[1] = max(page[1], 32 * halves.prod(axis=1).sum() / page[0])  # for names at points that lie close together
    return side * (points - points.max(axis=0) / 2) + page / 2, page


def _draw(axes: Axes, scene: Scene, p: Array, before: Array) -> bool:
    """Whether every name found room."""
    axes.set(xlim=(0, scene.page[0]), ylim=(0, scene.page[1]))
    axes.set_axis_off()
    at, is_crowd = scene.points[p], len(scene.points) > _MOST_NAMED
    radius = min(4, 0.15 * scene.page.max() / len(scene.points) ** 0.5)
    ends, weights = scene.ends, scene.weights
    if scene.picks_dearest:
        space, (here, there) = scene.distances, p[ends].T
        lengths = space.between(here, there) if isinstance(space, Formula) else np.asarray(space)[here, there]
        dearest = np.argsort(np.abs(weights * lengths), kind="stable")[-_FEW_LINES:]
        ends, weights = ends[dearest], weights[dearest]
    if scene.links is not None:
        bands = list(link_ends(scene.points, scene.links))
        axes.add_collection(LineCollection(bands, lw=2.2 * radius, colors="#dddddd", capstyle="round", zorder=0.5))
    _draw_flows(axes, at[ends], weights, max(radius, 1.5))
    dots: dict[str, Any] = {"marker": "o", "linestyle": "none", "markersize": 2 * radius, "rasterized": is_crowd}
    empty = np.delete(scene.points, np.r_[p, scene.closed], axis=0)
    axes.plot(*empty.T, **dots, color="#999999", markerfacecolor="white", mew=radius / 4)
    axes.plot(*at.T, **dots, color="#999999" if scene.picks_dearest else "#1a1a1a", mew=0)
    moved = p != before
    dots["markersize"] *= 1.3
    axes.plot(*at[moved].T, **dots, color=_MOVED, mew=0)
    for start, end in zip(scene.points[before[moved]], at[moved], strict=True) if moved.sum() <= _MOST_ARROWS else ():
        arrow = {"arrowstyle": "->", "color": _MOVED, "connectionstyle": "arc3,rad=0.15", "shrinkA": 5, "shrinkB": 6}
        axes.annotate("", tuple(end), tuple(start), arrowprops=arrow, zorder=3.5)
    for title, locations in scene.floors.items():
        low = scene.points[locations].min(axis=0) - _FLOOR_MARGIN
        high = scene.points[locations].max(axis=0) + _FLOOR_MARGIN
        axes.add_patch(Rectangle(tuple(low), *high - low, facecolor="#f4f4f4", edgecolor="#cccccc", zorder=0))
        axes.text(low[0], high[1] + 3, printable(title), fontsize=10, fontweight="bold", parse_math=False)
    if scene.shared is not None:
        draw_gauges(axes, scene.shared, p, scene.points, 2.5 * radius)
        listed, texts = contents(scene.shared, p)
        scene = scene._replace(names=texts, location_names=[])
        return _write_names(axes, scene, scene.points[listed], np.isin(listed, p[moved]), 2.5 * radius)
    return _write_names(axes, scene, at[scene.named], moved[scene.named], radius)


def _write_names(axes: Axes, scene: Scene, anchors: Array, moved: Array, radius: float) -> bool:
    """Those of the facilities, and then in grey those of the locations."""
    is_crowd, names = len(scene.points) > _MOST_NAMED, [*scene.names, *scene.location_names]
    anchors = np.vstack([anchors, scene.points[: len(scene.location_names)]])
    halves = labels.half_sizes(names, scene.font_size)
    places = list(labels.places(anchors, halves, anchors if is_crowd else scene.points, radius, scene.page))
    box = {"boxstyle": "round,pad=0.1", "facecolor": "white", "edgecolor": "none", "alpha": 0.85}
    style: dict[str, Any] = {"fontsize": scene.font_size, "ha": "center", "va": "center", "parse_math": False}
    for i, (name, anchor, place) in enumerate(zip(names, anchors, places, strict=True)):
        if place is not None:
            (x, y), is_far = place
            colour = "#777777" if i >= len(scene.names) else _MOVED if moved[i] else "black"
            axes.text(x, y, name, color=colour, bbox=box, **style)
            if is_far or is_crowd:
                axes.plot((anchor[0], x), (anchor[1], y), color="#777777", linewidth=0.7)
    return all(place is not None for place in places)


def _draw_flows(axes: Axes, segments: Array, weights: Array, radius: float) -> None:
    """Few flows are bent a little, so that those along one row do not hide each other."""
    is_few, heaviness = len(weights) <= _FEW_LINES, np.abs(weights) / np.abs(weights).max(initial=1e-300)
    along = segments[:, 1:] - segments[:, :1]
    lengths = np.linalg.norm(along[:, 0], axis=1)
    if is_few:
        t = np.linspace(0, 1, 12)[:, None]
        segments = segments[:, :1] + t * along + 0.35 * t * (1 - t) * along[..., ::-1] * (1, -1)
    widths = radius * (0.15 + (0.85 if np.ptp(heaviness) else 0.3) * heaviness) if len(weights) else 0
    # In a crowd, a few long lines would otherwise hide all the short ones.
    opacity = 0.55 if is_few else np.clip(8 * radius / (lengths + radius), 0.04, 0.8)
    colours = np.where(weights[:, None] > 0, (0, 0.45, 0.7, 0), (0.84, 0.37, 0, 0))
    colours[:, 3] = opacity
    styles = ["-" if weight > 0 else "--" for weight in weights] if is_few and len(weights) else "-"
    look: dict[str, Any] = {"linewidths": widths, "colors": colours, "linestyles": styles}
    axes.add_collection(LineCollection(list(segments), **look, rasterized=not is_few, zorder=2.5 if radius < 2 else 1))

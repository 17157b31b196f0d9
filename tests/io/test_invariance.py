"""One problem, written in each form that people use, is read as that problem.

A form that is clear must be read without an option. One that is open may be refused, if an option that the refusal
offers then gives the problem. No form may be read as anything else. Names such as `from`, `Total` or `12` make any
form open.
"""

import csv
import io
import json
from collections import Counter
from functools import partial
from itertools import pairwise
from pathlib import Path

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from tables import both_ways, distances_of
from writers import AWKWARD, flows_of

from qap_mpi import InputError, Instance, load
from qap_mpi.io.options import Reading
from qap_mpi.io.refusal import Refusal
from qap_mpi.io.writers.spreadsheet import layout_csv, pairs_csv
from qap_mpi.model.overlap import overlap
from qap_mpi.results.starts import solution_in, with_start

HEADER_WORDS = ["from", "to", "source", "target", "u", "v", "i", "j", "node1", "node2", "name", "site", "room"]
HEADER_WORDS += ["facility", "location", "first", "second", "cost", "z"]
TRICKY = [*HEADER_WORDS, "#", "x", "y", "B", "A", "M1", "M2", "0", "1", "2", "Line A", "Line B", "Total", "trips"]
PLAIN = [
    ["Saw", "Drill", "Paint", "Pack", "Dock", "Oven"],
    ["Goods in", "X-ray", "R&D", "Büro", "Lab, east", "Stores (old)"],
    ["M1", "M2", "M3", "M4", "M5", "M6"],
    list("ABCDEF"),
]
PLACES = [
    ["Hall", "Annex", "Yard", "Loft", "Barn", "Shed"],
    [f"Bay {i}" for i in range(1, 7)],
    [f"R{i}" for i in range(6)],
]
HEADERS = [["from", "to", "trips"], ["Source", "Target", "Weight"], ["von", "nach", "Menge"], ["od", "do", "ilosc"]]

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
seeds = st.integers(0, 2**32)
counts = Counter()


def names(plain):
    """Return a strategy for six names, and for whether they are plain."""
    awkward = st.sampled_from(TRICKY) | st.sampled_from(AWKWARD) | st.sampled_from(plain[0])
    drawn = st.lists(awkward, min_size=6, max_size=6, unique_by=str.casefold)
    return st.tuples(st.sampled_from(plain), st.just(True)) | st.tuples(drawn, st.just(False))


@pytest.fixture(scope="module", autouse=True)
def refusals_are_counted():
    yield
    print(f"\n{dict(counts)}")
    assert counts["asked"] <= counts.total() / 5


def check(read, meaning, expected, is_clear):
    """`read` takes options and gives an instance, whose `meaning` must be the expected one."""
    shown = Path("shown.txt").read_text(encoding="utf-8")
    try:
        instance = read()
    except InputError as error:
        assert not is_clear, f"{shown}\n{error}"
        choices = error.choices if isinstance(error, Refusal) else ()
        assert any(gives(read, choice.options, meaning) == expected for choice in choices), f"{shown}\n{error}"
        counts["asked"] += 1
    else:
        assert meaning(instance) == expected, shown
        counts["read"] += 1


def gives(read, options, meaning):
    try:
        return meaning(read(**options))
    except InputError:
        return None  # an option that suits its table may not suit the rest of the problem


def pick(rng, options):
    return options[rng.integers(len(options))]


def saved(rng, rows, may_have_title=True):
    """Save the rows as a spreadsheet program might: perhaps with a title and margins, and in any of its formats."""
    width = max(map(len, rows))
    if may_have_title and rng.random() < 0.3:
        rows = [["Plan for the new plant"], *[[]] * rng.integers(2), *rows]
    if may_have_title and rng.random() < 0.15:
        rows = [[], *(["", *row] for row in rows)]
        width += 1
    rows = [[*row, *[""] * (width - len(row))] for row in rows]
    Path("shown.txt").write_text("\n".join(map(str, rows)), encoding="utf-8")
    if rng.random() < 0.1:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append([None if cell == "" else cell for cell in row])
            for cell in book.active[book.active.max_row]:
                cell.data_type = "s" if isinstance(cell.value, str) else cell.data_type
        book.save("table.xlsx")
        return "table.xlsx"
    delimiter = pick(rng, ",,;\t")
    if delimiter == ";":
        rows = [[str(cell).replace(".", ",") if isinstance(cell, float) else cell for cell in row] for row in rows]
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    encodings = ["utf-8", "utf-8-sig", "utf-16", *(["cp1252"] if max(text.getvalue()) <= "\xff" else [])]
    Path("table.csv").write_bytes(text.getvalue().encode(pick(rng, encodings)))
    Path("shown.txt").write_text(text.getvalue(), encoding="utf-8")
    return "table.csv"


def as_text(text):
    Path("shown.txt").write_text(text, encoding="utf-8")
    return "shown.txt"


def as_r_writes(rng, header, rows, row_names):
    """As write.csv or write.table does by default."""
    is_csv = rng.random() < 0.5
    lines = [[""] * is_csv + header, *([name, *row] for name, row in zip(row_names, rows, strict=True))]
    text = io.StringIO()
    csv.writer(text, delimiter="," if is_csv else " ", quoting=csv.QUOTE_NONNUMERIC).writerows(lines)
    return as_text(text.getvalue())


def shuffled(rng, items):
    return [items[i] for i in rng.permutation(len(items))]


def rows_of(rng, values):
    return shuffled(rng, [[*pair, value] for pair, value in values.items()])


def as_list(rng, values, header):
    rows = rows_of(rng, values)
    if not header:
        return saved(rng, rows)
    order = range(3) if header[0] == "od" else rng.permutation(3)
    return saved(rng, [[row[i] for i in order] for row in (header, *rows)])


def as_matrix(rng, values, rows, columns, blank=0, diagonal=0):
    lines = [[a, *(values.get((a, b), diagonal if a == b else blank) for b in columns)] for a in rows]
    return saved(rng, [[pick(rng, ["", "", "From/To"]), *columns], *lines])


def frame_of(rng, flows):
    return pd.DataFrame(rows_of(rng, flows), columns=["from", "to", "trips"])


def square_of(flows, items):
    return pd.DataFrame([[flows.get((a, b), 0) for b in items] for a in items], items, items)


def with_totals(rng, flows, items):
    square = square_of(flows, items)
    rows = [[a, *square.loc[a].tolist(), square.loc[a].sum().item()] for a in items]
    return saved(
        rng, [["", *items, "Grand total"], *rows, ["Grand total", *square.sum().tolist(), sum(flows.values())]]
    )


def with_subtotals(rng, flows, items):
    rows = [["from", "to", "trips"]]
    for start in items:
        own = [[a, b, value] for (a, b), value in flows.items() if a == start]
        rows += [*own, [f"Total for {start}", "", sum(row[2] for row in own)]]
    return saved(rng, rows)


def in_mixed_case(rng, flows, items):
    """The first spelling of each name is kept, so later ones are changed."""
    rows = rows_of(rng, flows)
    seen = set()
    for row in rows:
        names = row[:2]
        row[:2] = [name.upper() if name in seen and len(name) > 1 and rng.random() < 0.5 else name for name in names]
        seen.update(names)
    return saved(rng, [["from", "to", "trips"], *rows])


def as_graph(rng, flows, items):
    graph = nx.DiGraph()
    graph.add_weighted_edges_from(rows_of(rng, flows))
    return as_text(pick(rng, [json.dumps(nx.node_link_data(graph)), "\n".join(nx.generate_graphml(graph))]))


FLOW_FORMS = {
    "list": lambda rng, flows, items: as_list(rng, flows, pick(rng, HEADERS)),
    "list without a header": lambda rng, flows, items: as_list(rng, flows, None),
    "list in mixed case": in_mixed_case,
    "list with subtotals": with_subtotals,
    "list with units": lambda rng, flows, items: saved(rng, [HEADERS[0], ["", "", "per day"], *rows_of(rng, flows)]),
    "matrix": lambda rng, flows, items: as_matrix(rng, flows, items, shuffled(rng, items)),
    "chart with blanks": lambda rng, flows, items: as_matrix(rng, flows, items, items, "", pick(rng, ["", "-", 0])),
    "matrix with totals": with_totals,
    "pandas list": lambda rng, flows, items: as_text(frame_of(rng, flows).to_csv(index=rng.random() < 0.5)),
    "pandas matrix": lambda rng, flows, items: as_text(square_of(flows, items).to_csv(index=rng.random() < 0.7)),
    "pandas pivot": lambda rng, flows, items: as_text(frame_of(rng, flows).pivot(index="from", columns="to").to_csv()),
    "pandas json": lambda rng, flows, items: as_text(
        frame_of(rng, flows).to_json(orient=pick(rng, ["columns", "split"]))
    ),
    "r list": lambda rng, flows, items: as_r_writes(
        rng, HEADERS[0], rows_of(rng, flows), [str(i + 1) for i in range(len(flows))]
    ),
    "r matrix": lambda rng, flows, items: as_r_writes(rng, items, square_of(flows, items).to_numpy().tolist(), items),
    "networkx": as_graph,
}


def cycle(rng, items):
    """Return flows in which each item is in at least two links, and some pair is linked both ways."""
    n = len(items)
    pairs = {(i, (i + 1) % n) for i in range(n)} | {(1, 0)}
    pairs |= {tuple(rng.permutation(n)[:2]) for _ in range(rng.integers(n))}
    scale = pick(rng, [1, 1, 0.25])
    return {(items[i], items[j]): int(rng.integers(1, 400)) * scale for i, j in sorted(pairs)}


@pytest.mark.parametrize("form", FLOW_FORMS)
@given(names(PLAIN), st.integers(3, 6), seeds)
def test_flows(form, named, n, seed):
    rng = np.random.default_rng(seed)
    items, is_plain = named
    flows = cycle(rng, items[:n])
    path = FLOW_FORMS[form](rng, flows, items[:n])
    check(partial(load, flow=path, topology="line:20"), flows_of, flows, is_plain)


@pytest.mark.parametrize("has_header", [True, False])
@given(names(PLAIN), st.integers(3, 6), seeds)
def test_flows_without_weights(has_header, named, n, seed):
    rng = np.random.default_rng(seed)
    items, is_plain = named
    flows = dict.fromkeys(cycle(rng, items[:n]), 1)
    path = saved(rng, [["source", "target"]] * has_header + shuffled(rng, list(flows)))
    check(partial(load, flow=path, topology="line:20"), flows_of, flows, is_plain)


@pytest.mark.parametrize("form", ["list", "matrix", "chart", "pandas list"])
@given(st.integers(3, 6), st.sampled_from([1, 101]), seeds)
def test_numbered_flows(form, n, first, seed):
    rng = np.random.default_rng(seed)
    items = list(range(1 if form == "matrix" else first, first + n))[:n]
    flows = cycle(rng, items)
    if form == "list":
        path = as_text("".join(f"{a} {b} {value}\n" for a, b, value in rows_of(rng, flows)))
    elif form == "matrix":
        path = saved(rng, square_of(flows, items).to_numpy().tolist())
    elif form == "chart":
        path = as_matrix(rng, flows, items, items, "", "")
    else:
        path = as_text(pd.DataFrame(rows_of(rng, flows)).to_csv())
    expected = {(str(a), str(b)): value for (a, b), value in flows.items()}
    check(partial(load, flow=path, topology="line:20"), flows_of, expected, is_clear=True)


def full(rng, rows, columns):
    return {(a, b): int(rng.integers(1, 30)) for a in rows for b in columns if rows is not columns or a != b}


LOCATION_FORMS = [
    "matrix",
    "triangle",
    "atlas",
    "pairs",
    "bare pairs",
    "links",
    "sites",
    "coordinates",
    "r coordinates",
]


@pytest.mark.parametrize("form", LOCATION_FORMS)
@given(names(PLACES), st.integers(3, 6), seeds)
def test_locations(form, named, n, seed):
    rng = np.random.default_rng(seed)
    items, is_plain = named[0][:n], named[1]
    distances = full(rng, items, items)
    half = {(a, b): distances[a, b] for i, a in enumerate(items) for b in items[:i]}
    role = form.removeprefix("r ") if form.endswith(("links", "coordinates")) else "distance"
    if form == "matrix":
        path = as_matrix(rng, distances, items, shuffled(rng, items))
    elif form == "triangle":
        distances = both_ways(half)
        upper = {(b, a): d for (a, b), d in half.items()}
        path = as_matrix(rng, pick(rng, [half, upper]), items, items, pick(rng, ["", 0, "-"]), pick(rng, ["", 0]))
    elif form == "atlas":
        distances = both_ways(half)
        path = as_matrix(rng, half, items[1:], items[:-1], "", "")
    elif form.endswith("pairs"):
        path = as_list(rng, distances, ["from", "to", "metres"] if form == "pairs" else None)
    elif form == "links":
        at = dict(zip(items, np.cumsum(rng.integers(1, 900, n)).tolist(), strict=True))
        distances = {(a, b): abs(at[a] - at[b]) for a, b in distances}
        path = as_list(rng, {pair: distances[pair] for pair in pairwise(items)}, ["from", "to", "length"])
    else:
        points = np.c_[rng.permutation(50)[:n], rng.integers(0, 50, n)]
        distances = {(a, b): abs(points[items.index(a)] - points[items.index(b)]).sum() for a, b in distances}
        rows = [[name, *point] for name, point in zip(items, points.tolist(), strict=True)]
        if form == "r coordinates":
            path = as_r_writes(rng, ["x", "y"], points.tolist(), items)
        else:
            # Without a header, names that are all numbers are a first axis.
            may_be_bare = form == "coordinates" and any(name[0].isalpha() and len(name) > 2 for name in items)
            path = saved(rng, rows if may_be_bare and rng.random() < 0.5 else [["site", "x", "y"], *rows])
    check(partial(load, flow=np.eye(2), **{role: path}), distances_of, distances, is_plain)


def problem(rng, facilities, locations):
    tables = {"flow": facilities, "distance": locations}
    frames = {role: pd.DataFrame(rng.integers(1, 9, (len(x), len(x))), x, x) for role, x in tables.items()}
    return {**frames, "totals": "flow=keep,distance=keep", "flow_format": "matrix", "distance_format": "matrix"}


def by_label(instance, pairs):
    return {(instance.facilities[i], instance.locations[k]) for i, k in pairs}


def costs_of(instance):
    return {
        (a, b): instance.C[i, k] for i, a in enumerate(instance.facilities) for k, b in enumerate(instance.locations)
    }


def listed(rng, header, rows):
    """Return a list with its lines shuffled, and its columns too if they have names."""
    rows = shuffled(rng, rows)
    if header:
        order = rng.permutation(len(header))
        rows = [[row[i] for i in order] for row in (header, *rows)]
    return saved(rng, rows)


ROLES = ["linear", "linear pairs", "fix", "forbid", "near", "start", "move_cost", "size", "capacity"]


@pytest.mark.parametrize("role", ROLES)
@given(names(PLAIN), names(PLACES), st.booleans(), seeds)
def test_tables_about_a_problem(role, named, places, has_header, seed):
    rng = np.random.default_rng(seed)
    facilities, locations = named[0][:4], places[0][:5]
    # Where one name is both a facility and a location, only a header can say which is meant.
    has_header |= not set(map(str.casefold, facilities)).isdisjoint(map(str.casefold, locations))
    tables = problem(rng, facilities, locations)
    header = ["facility", "location"] * has_header
    layout = list(zip(facilities, shuffled(rng, locations), strict=False))
    values = rng.integers(2, 9, 5).tolist()

    def read(given, **options):
        options = Reading(totals=tables["totals"]).with_options(options).layout_options() | {
            name: value for name, value in options.items() if name != "totals"
        }
        instance = load(**tables | {k: v for k, v in given.items() if k not in ("start", "move_cost")} | options)
        return with_start(instance, given.get("start"), given.get("move_cost"), None, Reading().apart())[0]

    if role.startswith("linear"):
        expected = full(rng, facilities, locations)
        if role == "linear":
            given = {"linear": as_matrix(rng, expected, shuffled(rng, facilities), shuffled(rng, locations))}
        else:
            given = {"linear": as_list(rng, expected, header and [*header, "cost"])}
        meaning = costs_of
    elif role in ("fix", "forbid"):
        expected = set(layout[: rng.integers(1, 5)])
        given = {role: listed(rng, header, sorted(expected))}
        meaning = lambda x: by_label(x, x.fixed if role == "fix" else x.rules.forbidden)  # noqa: E731
    elif role == "near":
        rows = [[*pair, 20 + value] for pair, value in zip(pairwise(facilities), values, strict=False)]
        expected = {(frozenset(row[:2]), row[2]) for row in rows}
        given = {role: listed(rng, ["first", "second", "metres"] * has_header, rows)}
        meaning = lambda x: {(frozenset(x.facilities[int(i)] for i in row[:2]), row[2]) for row in x.rules.near}  # noqa: E731
    elif role == "start":
        expected = set(layout)
        given = {"start": listed(rng, header, layout), "move_cost": 1}
        meaning = lambda x: by_label(x, enumerate(x.rules.present))  # noqa: E731
    else:
        items = locations if role == "capacity" else facilities
        words = {"capacity": ["room", "seats"], "size": ["department", "m2"], "move_cost": ["who", "euros"]}[role]
        expected = values[: len(items)]
        given = {"capacity": 9, role: listed(rng, words * has_header, list(zip(items, values, strict=False)))}
        given |= {"start": range(4)} if role == "move_cost" else {}
        meaning = lambda x: list(getattr(x.rules, "sizes" if role == "size" else role))  # noqa: E731
    check(partial(read, given), meaning, expected, named[1] and places[1])


ANY_NAME = st.sampled_from([*TRICKY, *AWKWARD, "'quoted", "'=cell", "-", "a\u200cb", "1e5", "TRUE"]) | st.text(
    st.characters(exclude_categories=["Cs"], exclude_characters="\0"), min_size=1, max_size=5
).filter(lambda name: any(letter.isalnum() for letter in name))


def any_names(least):
    return st.lists(
        ANY_NAME, min_size=least, max_size=6, unique_by=lambda x: "".join(filter(str.isalnum, x)).casefold()
    )


@given(any_names(1), any_names(1), st.booleans(), seeds)
def test_whatever_csv_writes_reads_back(facilities, locations, is_match, seed):
    assume(is_match or len(facilities) <= len(locations))
    rng = np.random.default_rng(seed)
    A, B = (rng.integers(0, 2, (len(side), len(side))) for side in (facilities, locations))
    instance = Instance(A, B, facilities=facilities, locations=locations, maximize=is_match)
    layout, start = (rng.permutation(instance.n)[: len(A)] for _ in range(2))
    text = (
        pairs_csv(instance, layout, overlap(instance, layout), None)
        if is_match
        else layout_csv(instance, layout, start)
    )
    Path("layout.csv").write_bytes(text)
    found = solution_in(Path("layout.csv"), instance, reading := Reading(strict=True).apart()).permutation
    reading.close()
    assert np.array_equal(np.minimum(found, len(B)), np.minimum(layout, len(B)))

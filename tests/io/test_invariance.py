"""The order of lines, the order of named columns and the names of things do not change a problem without a word."""

import csv
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from writers import AWKWARD, flows_of

from qap_mpi import InputError, Instance, load
from qap_mpi.io.options import Reading
from qap_mpi.io.writers.spreadsheet import layout_csv, pairs_csv
from qap_mpi.model.overlap import overlap
from qap_mpi.results.starts import solution_in, with_start

HEADER_WORDS = ["from", "to", "source", "target", "u", "v", "i", "j", "node1", "node2", "name", "site", "room"]
HEADER_WORDS += ["facility", "location", "first", "second", "cost", "z"]
TRICKY = [*HEADER_WORDS, "#", "x", "y", "B", "A", "M1", "M2", "0", "1", "2", "Line A", "Line B", "Total", "trips"]
PLAIN = ["Saw", "Drill", "Paint", "Pack", "Dock", "Oven"]
PLACES = ["Hall", "Annex", "Yard", "Loft", "Barn", "Shed"]
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
seeds = st.integers(0, 2**32)


def names(plain):
    awkward = st.sampled_from(TRICKY) | st.sampled_from(AWKWARD) | st.sampled_from(plain)
    return st.just(plain) | st.lists(awkward, min_size=6, max_size=6, unique_by=str.casefold)


def written(rng, header, rows, name="table.txt", first_movable=0):
    """With its lines shuffled, and its columns too if they have names."""
    rows = [rows[i] for i in rng.permutation(len(rows))]
    if header:
        order = [*range(first_movable), *(first_movable + rng.permutation(len(header) - first_movable))]
        rows = [[row[i] for i in order] for row in (header, *rows)]
    with open(name, "w", newline="", encoding="utf-8") as file:
        csv.writer(file, delimiter=rng.choice([",", ",", "\t", ";", " "])).writerows(rows)
    return name


def check(read, expected, is_plain):
    """Plain names under header words leave nothing to say."""
    try:
        instance, meaning = read()
    except InputError:
        assert not is_plain, Path("table.txt").read_text()
        return
    notes = instance.account["notes"]
    assert not (is_plain and notes), Path("table.txt").read_text()
    assert notes or meaning(instance) == expected, Path("table.txt").read_text()


def cycle(rng, items):
    """Each item is in at least two links."""
    n = len(items)
    pairs = {(i, (i + 1) % n) for i in range(n)} | {tuple(rng.permutation(n)[:2]) for _ in range(rng.integers(n))}
    return {(items[i], items[j]): int(rng.integers(1, 12)) for i, j in sorted(pairs)}


def distances_of(instance):
    return {
        (a, b): instance.B[i, j] for i, a in enumerate(instance.locations) for j, b in enumerate(instance.locations)
    }


def full(rng, rows, columns):
    return {(a, b): int(rng.integers(1, 30)) * (rows is not columns or a != b) for a in rows for b in columns}


def as_matrix(rng, values, rows, columns):
    lines = [[a, *(values.get((a, b), 0) for b in columns)] for a in rows]
    return written(rng, ["", *columns], lines, first_movable=1)


def as_list(rng, values, header):
    return written(rng, header, [[*pair, value] for pair, value in values.items()])


@pytest.mark.parametrize("form", ["list", "bare list", "pairs", "bare pairs", "matrix"])
@given(names(PLAIN), st.integers(3, 6), seeds)
def test_flows(form, items, n, seed):
    rng, is_plain, items = np.random.default_rng(seed), items == PLAIN, items[:n]
    flows = cycle(rng, items)
    if form.endswith("pairs"):
        flows = dict.fromkeys(flows, 1)
        written(rng, ["source", "target"] * (form == "pairs"), list(flows))
    elif form == "matrix":
        as_matrix(rng, flows, items, items)
    else:
        as_list(rng, flows, ["from", "to", "trips"] * (form == "list"))
    check(lambda: (load(flow="table.txt", topology="line:20"), flows_of), flows, is_plain)


@pytest.mark.parametrize("form", ["matrix", "pairs", "bare pairs", "links", "sites", "coordinates"])
@given(names(PLACES), st.integers(3, 6), seeds)
def test_locations(form, items, n, seed):
    rng, is_plain, items = np.random.default_rng(seed), items == PLACES, items[:n]
    distances, option = full(rng, items, items), form if form in ("links", "coordinates") else "distance"
    if form == "matrix":
        as_matrix(rng, distances, items, items)
    elif form.endswith("pairs"):
        as_list(rng, {pair: d for pair, d in distances.items() if d}, ["from", "to", "metres"] * (form == "pairs"))
    elif form == "links":
        at = dict(zip(items, np.cumsum(rng.integers(1, 9, n)).tolist(), strict=True))
        distances = {(a, b): abs(at[a] - at[b]) for a, b in distances}
        as_list(rng, {pair: distances[pair] for pair in pairwise(items)}, ["from", "to", "length"])
    else:
        at = dict(zip(items, rng.integers(0, 50, (n, 2)), strict=True))
        distances = {(a, b): abs(at[a] - at[b]).sum() for a, b in distances}
        written(rng, ["site", "x", "y"], [[a, *at[a]] for a in items])
    check(lambda: (load(flow=np.eye(2), **{option: "table.txt"}), distances_of), distances, is_plain)


def problem(rng, facilities, locations):
    tables = {"flow": facilities, "distance": locations}
    frames = {role: pd.DataFrame(rng.integers(1, 9, (len(x), len(x))), x, x) for role, x in tables.items()}
    return {**frames, "totals": "keep", "flow_format": "matrix", "distance_format": "matrix"}


def by_label(instance, pairs):
    return {(instance.facilities[i], instance.locations[k]) for i, k in pairs}


def started(instance, start, move_cost):
    return with_start(instance, start, move_cost, None, Reading().apart())[0]


ROLES = ["linear", "linear pairs", "fix", "forbid", "start", "move cost", "capacity"]


@pytest.mark.parametrize("role", ROLES)
@given(names(PLAIN), names(PLACES), st.booleans(), seeds)
def test_tables_about_a_problem(role, facilities, locations, has_header, seed):
    rng, is_plain = np.random.default_rng(seed), (facilities, locations) == (PLAIN, PLACES)
    facilities, locations = facilities[:4], locations[:5]
    tables, header = problem(rng, facilities, locations), ["facility", "location"] * has_header
    layout = list(zip(facilities, rng.permutation(locations).tolist(), strict=False))
    if role.startswith("linear"):
        expected = full(rng, facilities, locations)
        as_matrix(rng, expected, facilities, locations) if role == "linear" else as_list(
            rng, expected, header and [*header, "cost"]
        )
        is_plain &= role == "linear" or not has_header

        def meaning(x):
            return {(a, b): x.C[i, k] for i, a in enumerate(x.facilities) for k, b in enumerate(x.locations)}

        check(lambda: (load(**tables, linear="table.txt"), meaning), expected, is_plain)
    elif role in ("fix", "forbid"):
        written(rng, header, pairs := layout[: rng.integers(1, 5)])

        def meaning(x):
            return by_label(x, x.fixed if role == "fix" else x.rules.forbidden)

        check(lambda: (load(**tables, **{role: "table.txt"}), meaning), set(pairs), is_plain)
    elif role == "start":
        written(rng, header, layout)
        check(
            lambda: (started(load(**tables), "table.txt", 1), lambda x: by_label(x, enumerate(x.rules.present))),
            set(layout),
            is_plain,
        )
    else:
        items, words = (facilities, ["facility", "cost"]) if role == "move cost" else (locations, ["room", "seats"])
        values = rng.integers(2, 9, len(items)).tolist()
        written(rng, words * has_header, list(zip(items, values, strict=True)))
        read = {
            "move cost": lambda: (started(load(**tables), range(4), "table.txt"), lambda x: list(x.rules.move_cost)),
            "capacity": lambda: (load(**tables, capacity="table.txt"), lambda x: list(x.rules.capacity)),
        }
        check(read[role], values, is_plain)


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

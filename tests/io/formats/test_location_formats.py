"""Locations in TSPLIB's format and in host files."""

import json
import tracemalloc

import numpy as np
import pytest
from saved_files import write

from qap_mpi import InputError, load

DISTANCES = [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]


def load_locations(text, key="distance", **options):
    return load(flow=np.eye(2), **{key: write(text)}, **options)


def coordinates(rule, points):
    lines = "".join(f"{city} {x} {y}\n" for city, (x, y) in enumerate(points, 1))
    return f"NAME: t\nDIMENSION: {len(points)}\nEDGE_WEIGHT_TYPE: {rule}\nNODE_COORD_SECTION\n{lines}EOF\n"


def listed(layout, numbers):
    return f"COMMENT: merger\nDIMENSION: 4\nEDGE_WEIGHT_FORMAT: {layout}\nEDGE_WEIGHT_SECTION\n{numbers}\n"


@pytest.mark.parametrize(
    ("rule", "options", "row"),
    [
        ("EUC_2D", {}, [0, 1, 5]),
        ("CEIL_2D", {}, [0, 2, 5]),
        ("MAX_2D", {}, [0, 1, 4]),
        ("ATT", {}, [0, 1, 2]),
        ("EUC_2D", {"metric": "manhattan"}, [0, 2, 7]),
    ],
)
def test_tsplib_has_its_own_distances(rule, options, row):
    text = coordinates(rule, [(0, 0), (1, 1), (3, 4)])
    assert load_locations(text, "coordinates", **options).B[0].tolist() == row


def test_tsplib_counts_degrees_and_minutes():
    # A degree of the equator is 111.3 km, and the rule rounds up.
    assert load_locations(coordinates("GEO", [(0, 0), (0, 1), (0, 1.3)])).B[0].tolist() == [0, 112, 167]


@pytest.mark.parametrize(
    ("layout", "numbers"),
    [
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_ROW", "1 2 3\n4 5\n6"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("FULL_MATRIX", "9999 1 2 3\n1 9999 4 5\n2 4 9999 6\n3 5 6 9999"),
    ],
)
def test_tsplib_lists_distances_and_its_diagonal_is_no_cost(layout, numbers):
    instance = load_locations(listed(layout, numbers), strict=True)
    assert instance.B.tolist() == DISTANCES
    assert "merger" not in json.dumps(instance.account)


def test_tsplib_refusals():
    with pytest.raises(InputError, match=r"line 4: expected 6 numbers in this section.*found 5"):
        load_locations(listed("UPPER_ROW", "1 2 3 4 5"))
    with pytest.raises(InputError, match="line 6: 'x' is not a number"):
        load_locations(listed("UPPER_ROW", "1 2 3\n4 x\n6"))


def test_too_many_points_to_round_are_read_only_with_a_metric():
    with pytest.raises(InputError, match="--metric euclidean for distances that are not rounded"):
        load_locations(coordinates("EUC_2D", [(x, 0) for x in range(5001)]))
    assert load(flow=np.eye(2), distance="f.txt", metric="euclidean").n == 5001


@pytest.mark.filterwarnings("ignore:.*the setting binding")
@pytest.mark.parametrize(
    ("text", "slots"),
    [
        ("2001:db8::7 slots=3\n::1 slots=2\n", {"2001:db8::7": 3, "::1": 2}),
        ("n1 binding=user:5\nn2:2\n", {"n1": 1, "n2": 2}),
        ("// mine\nann@n1 slots = 2\nn2 : 1\n", {"n1": 2, "n2": 1}),
        ("n1\nn1\nn2 max_slots=3\nn3 slots=0\n", {"n1": 2, "n2": 3}),
        ("n1 2 all.q@n1 UNDEFINED\nn2 1 all.q@n2 UNDEFINED\n", {"n1": 2, "n2": 1}),
    ],
)
def test_host_files(text, slots):
    instance = load_locations(text, "hosts")
    cores = [name for name, room in zip(instance.locations, instance.rules.capacity, strict=True) if room]
    assert cores == [f"{host}:{core}" for host, count in slots.items() for core in range(count)]


@pytest.mark.parametrize("text", ["n1 4 n2 4\n", "n1 n2\n", "n1 slots=four\n"])
def test_no_word_of_a_host_file_is_passed_over(text):
    with pytest.raises(InputError, match="line 1: expected one host with its slots"):
        load_locations(text, "hosts")


def test_too_many_cores_are_refused_before_they_are_built():
    tracemalloc.start()
    with pytest.raises(InputError, match="size 2700000 is past the limit of n = 1000000"):
        load(flow=np.eye(2), hosts="a:900000,b:900000,c:900000")
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 30e6

"""An instance as the arrays and attributes of a result file, and back."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from qap_mpi.errors import InputError
from qap_mpi.labelled.instance import Instance, digest_as_held
from qap_mpi.labelled.rules import rule_arguments
from qap_mpi.matrices.basics import Array, check_size, check_sparse_size
from qap_mpi.matrices.geometry import Coordinates, Formula, Topology
from qap_mpi.matrices.sparse import Sparse
from qap_mpi.model.problem import RULES
from qap_mpi.results.paths import without_absolute_paths

_LIST = ("rows", "columns", "values")
_LINKS = tuple(f"{letter}_{part}" for letter in "ABC" for part in _LIST)
_LABELS = ("facilities", "locations")
_RULE_NUMBERS = ("max_moves", "one_each")
_RULE_ARRAYS = tuple(rule for rule in RULES if rule not in _RULE_NUMBERS)
_DRAWING = ("floors", "points", "links", "is_match")
PARTS = ("A", "B", "C", "fixed", "coordinates", *_LINKS, *_LABELS, *_RULE_ARRAYS, *_DRAWING)
_MOST_LINKS = 10**9


def to_parts(instance: Instance) -> tuple[dict[str, Any], dict[str, Array]]:
    """Its attributes and its datasets."""
    flows, geometry = instance.flows, instance.geometry
    facts = {
        "name": instance.name,
        "n": instance.n,
        "digest": digest_as_held(instance),
        "maximize": int(instance.maximize),
        "best_known": instance.best_known,
        "lower_bound": instance.lower_bound,
        "max_moves": instance.rules.max_moves,
        "one_each": instance.rules.one_each and 1,
        "account": json.dumps(without_absolute_paths(instance.account)),
    }
    arrays = {"fixed": instance.fixed if len(instance.fixed) else None} | instance.drawing
    arrays |= {name: getattr(instance.rules, name) for name in _RULE_ARRAYS}
    for letter, matrix in zip("ABC", (flows, instance.distances, instance.linear), strict=True):
        if isinstance(matrix, Sparse):
            arrays |= {f"{letter}_{part}": getattr(matrix, part) for part in _LIST}
        elif isinstance(matrix, np.ndarray):
            arrays[letter] = matrix
    if isinstance(flows, Sparse):
        facts["facility_count"] = len(flows)
    if isinstance(geometry, Topology):
        facts["topology"] = geometry.text
    elif isinstance(geometry, Coordinates):
        facts["metric"], arrays["coordinates"] = geometry.metric, geometry.points
    for name in _LABELS:
        if (labels := getattr(instance, name)) is not None:
            # Text of varying length cannot be compressed, and is slow by the million.
            is_packed = isinstance(flows, Sparse) and max(map(len, labels)) <= 64
            arrays[name] = np.array([label.encode() for label in labels]) if is_packed else np.array(labels, object)
    return facts, {name: array for name, array in arrays.items() if array is not None}


def check_shape(name: str, shape: tuple[int, ...]) -> None:
    """Before a dataset is unpacked."""
    if name not in (*_LINKS, "forbidden", "near", "apart", "links"):
        (check_size if name in "ABC" or name.startswith("term_") else check_sparse_size)(max(shape), name)
    elif max(shape) > _MOST_LINKS:
        raise InputError(f"is damaged: {name} has {max(shape)} entries")


def from_parts(facts: Mapping[str, Any], arrays: Mapping[str, Array]) -> Instance:
    geometry: Formula | None = Topology(facts["topology"]) if "topology" in facts else None
    if "coordinates" in arrays:
        geometry = Coordinates(arrays["coordinates"], facts["metric"])
    given: dict[str, Any] = {name: arrays.get(name) for name in ("A", "B", "C", "fixed", *_RULE_ARRAYS)}
    m, n = facts.get("facility_count", 0), facts["n"]
    for letter, shape in (("A", (m, m)), ("B", (n, n)), ("C", (m, n))):
        if f"{letter}_rows" in arrays:
            rows, columns, values = (arrays[f"{letter}_{part}"] for part in _LIST)
            given[letter] = Sparse.of(shape, rows, columns, values, letter)
    if given["B"] is None:
        given["B"] = geometry
    given |= {name: [label.decode() for label in arrays[name].tolist()] for name in _LABELS if name in arrays}
    given |= {name: facts.get(name) for name in ("best_known", "lower_bound", *_RULE_NUMBERS)}
    instance = Instance(**rule_arguments(given), name=facts["name"], maximize=facts["maximize"])
    if digest_as_held(instance) != facts["digest"]:
        raise InputError("is damaged: the matrices do not have their digest")
    vars(instance).update(geometry=geometry, drawing={name: arrays[name] for name in _DRAWING if name in arrays})
    account = json.loads(facts.get("account", "{}"))
    instance.provenance = {key: account.get(key, []) for key in instance.provenance}
    return instance

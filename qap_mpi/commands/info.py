"""The info command."""

import os
from argparse import Namespace
from typing import Any

import numpy as np

from qap_mpi.commands.common import instance_from, print_json, say, started, warn
from qap_mpi.commands.opening import what_was_read
from qap_mpi.errors import InputError
from qap_mpi.io.loading import cache
from qap_mpi.labelled import catalogue
from qap_mpi.labelled.instance import Instance
from qap_mpi.matrices.geometry import Formula
from qap_mpi.matrices.held import Matrix
from qap_mpi.matrices.sparse import Sparse
from qap_mpi.model.bounds import gilmore_lawler
from qap_mpi.model.problem import is_sparse
from qap_mpi.search.constrained.problem import ConstrainedProblem
from qap_mpi.search.dense.problem import DenseProblem
from qap_mpi.search.matching.problem import MatchingProblem
from qap_mpi.search.placement.problem import PlacementProblem
from qap_mpi.search.reductions import plain_form
from qap_mpi.text import aligned, facts


def main(arguments: Namespace) -> int:
    wanted = (arguments.instance or "").lower()
    is_file = os.path.isfile(arguments.instance or "")
    has_parts = arguments.flow or arguments.distance or arguments.coordinates or arguments.topology
    if not is_file and not has_parts and wanted in ("", *catalogue.families()):
        _list_catalogue(wanted, arguments.json)
        return 0
    try:
        instance = started(instance_from(arguments), arguments)[0]
        details: dict[str, Any] = _details(instance) | ({"account": instance.account} if arguments.json else {})
        say(what_was_read(instance))
    except InputError as error:
        if is_file or (entry := catalogue.named(wanted)) is None or cache.cached(entry.name) is not None:
            raise
        warn(f"only the catalogue's facts are shown: {error}")
        details = _entry_facts(entry)
    if arguments.json:
        print_json(details)
    else:
        names = {"gilmore_lawler": "Gilmore-Lawler bound"}
        if details["optimal"] is not None:
            details["optimal"] = "yes, by a published bound" if details["optimal"] else "not proven"
        print(facts({names.get(key, key.replace("_", " ")): _shown(value) for key, value in details.items()}))
    return 0


def _entry_facts(entry: catalogue.Entry) -> dict[str, Any]:
    return {"class" if key == "family" else key: value for key, value in entry._asdict().items() if key != "file"}


def _list_catalogue(family: str, as_json: bool) -> None:
    rows = [
        _entry_facts(entry) | {"cached": cache.path_of(entry.name).is_file()}
        for entry in catalogue.entries().values()
        if family in ("", entry.family)
    ]
    if as_json:
        print_json({"instances": rows, "examples": list(catalogue.examples())})
        return
    columns = [key for key in rows[0] if key not in ("digest", "source")]
    cells = [[_cell(key, row[key]) for key in columns] for row in rows]
    print(aligned([[key.replace("_", " ") for key in columns], *cells], 2))
    if not family:
        print(f"\nExamples that need no download: {', '.join(catalogue.examples())}")


def _cell(key: str, value: Any) -> Any:
    return "" if value is None else "not proven" if key == "optimal" and not value else _shown(value)


def _details(instance: Instance) -> dict[str, Any]:
    entry = catalogue.entry_of(instance)
    searched = plain_form(instance)
    plain = searched.problem
    problem = None if is_sparse(plain) or not plain.rules.are_plain else DenseProblem(plain, rearrange=True)
    other_form = (
        ConstrainedProblem if not plain.rules.are_plain else PlacementProblem if instance.geometry else MatchingProblem
    )
    return {
        "name": instance.name,
        "class": entry and entry.family,
        "n": instance.n,
        "facilities": len(instance.flows),
        "A": _structure(instance.flows),
        "B": _structure(instance.distances),
        "linear_term": instance.linear is not None,
        "interchangeable": problem and problem.n - len(set(problem.twins_end.tolist())),
        "width": (problem or other_form).width,
        "best_known": instance.best_known,
        "source": entry.source if entry and entry.best_known == instance.best_known else None,
        "optimal": None if instance.best_known is None else instance.best_known == instance.lower_bound,
        "lower_bound": instance.lower_bound,
        "gilmore_lawler": problem and searched.lift_bound(gilmore_lawler(plain), instance),
        "digest": instance.digest,
    }


def _structure(matrix: Matrix) -> dict[str, Any]:
    if isinstance(matrix, Formula):
        return dict(symmetric=True, zero_diagonal=True, density=1 - 1 / len(matrix), min=0, max=matrix.largest)
    if isinstance(matrix, Sparse):
        return {
            "symmetric": matrix.first_asymmetry() is None,
            "zero_diagonal": bool((matrix.rows != matrix.columns).all()),
            "density": len(matrix.values) / len(matrix) ** 2,
            "min": matrix.values.min(initial=0).item(),
            "max": matrix.values.max(initial=0).item(),
        }
    shape = {"symmetric": np.array_equal(matrix, matrix.T), "zero_diagonal": not matrix.diagonal().any()}
    density = round(int(np.count_nonzero(matrix)) / matrix.size, 4)
    return shape | {"density": density, "min": matrix.min().item(), "max": matrix.max().item()}


def _shown(value: Any) -> Any:
    if isinstance(value, dict):
        percent = float(f"{100 * value['density']:.2g}")
        return (
            f"{'symmetric' if value['symmetric'] else 'asymmetric'}, "
            f"{'zero' if value['zero_diagonal'] else 'non-zero'} diagonal, "
            f"{percent:g}% non-zero, from {value['min']} to {value['max']}"
        )
    return ("yes" if value else "no") if isinstance(value, bool) else value

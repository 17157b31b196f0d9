"""Every vector path that this processor has counts exactly, and on integers all take the same steps."""

import numpy as np
import pytest
import reference
from reference import SCALES, SHAPES, kernel_search, random_instance

import qap_mpi
from qap_mpi import InputError, _kernel
from qap_mpi.model.labelled import generators
from qap_mpi.search.registry import LOCAL_SEARCHES

PATHS = _kernel.vector_paths()


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("scale", SCALES)
def test_every_search_counts_exactly_and_agrees_on_every_path(shape, scale, monkeypatch):
    rng = np.random.default_rng(5)
    for n in (2, 5, 17, 35):
        instance = random_instance(rng, n, shape, scale)
        start = rng.permutation(n)
        for name in set(LOCAL_SEARCHES) - {"random"}:
            ends = []
            for path in PATHS:
                monkeypatch.setenv("QAP_MPI_SIMD", path)
                found, counted_cost = kernel_search(instance, start, name)
                true_cost = reference.cost(instance, found)
                if scale == "float64":
                    true_cost = pytest.approx(true_cost, abs=1e-6)
                assert counted_cost == true_cost, (name, path)
                ends.append(found)

            # Real sums round differently in vectors of different lengths.
            if scale != "float64":
                assert all(end == ends[0] for end in ends), name
            # The plain check is slow.
            if n < 20 and name in reference.ENDS_IN_OPTIMUM_OF:
                assert reference.is_local_optimum(instance, ends[0], reference.ENDS_IN_OPTIMUM_OF[name]), name


@pytest.mark.parametrize(
    ("n", "options"),
    [
        (63, {"local_search": "tabu"}),
        (64, {"local_search": "tabu"}),
        (65, {"local_search": "tabu"}),
        (129, {"local_search": "tabu"}),
        (400, {"improvement": "best"}),
    ],
)
def test_whole_runs_agree_on_every_path_across_vector_boundaries(n, options, monkeypatch):
    for instance in (generators.uniform(n), generators.grid(n)):
        permutations = set()
        for path in PATHS:
            monkeypatch.setenv("QAP_MPI_SIMD", path)
            result = qap_mpi.solve(instance, method="grasp", iterations=1, **options)
            permutations.add(tuple(result.permutation))
        assert len(permutations) == 1


def test_an_unknown_vector_path_is_refused(monkeypatch):
    monkeypatch.setenv("QAP_MPI_SIMD", "mmx")
    with pytest.raises(InputError, match=r"QAP_MPI_SIMD=mmx.*scalar"):
        qap_mpi.solve("grid16", iterations=1)

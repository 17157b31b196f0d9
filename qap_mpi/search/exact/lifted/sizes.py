"""The sizes that the lifted bound takes, and its work and memory at each. Any plan may ask, since this loads no SciPy.

Work is in the monitor's units, about 2e9 to a second. The formulas are fits to measurements with AVX2, and their
constant terms are Python's.
"""

from qap_mpi.model.matrices.basics import MAX_SIZE
from qap_mpi.model.problem import Problem

MOST_LOCATIONS = 128  # the kernel's limit. The blocks then take 540 MB.

WORK_OF_LOADING_SCIPY = 5e8

# The order of the cone is facilities times functions. Up to this one, a decomposition takes about a second, and no
# signal has to wait for longer.
LARGEST_ORDER = 2000
# About one iteration in so many is exact.
_ITERATIONS_FOR_A_CHECK = 12

# Past this size the root is never split, since even its children would take many hours.
LARGEST_SIZE_TO_SPLIT = 64
# A rank keeps the solutions of so many parents for their children, and so many that it has had to find again.
MOST_WARM_STARTS = 8
MOST_STAND_INS = 4
# Each dive leaves open the children of several parents, so the sample keeps as many as fit this, if those are more.
_BYTES_OF_A_SAMPLE = 100e6


def fits(problem: Problem) -> bool:
    """Return whether the lifted bound takes the problem's rules and its size."""
    return problem.rules.are_plain and problem.n <= MAX_SIZE and problem.n - len(problem.fixed) <= MOST_LOCATIONS


def work_of_an_iteration(m: int, functions: int, basis: int) -> int:
    """Return the work of an iteration with a linearised step. The `basis` spans the functions and the regions."""
    return int(2e5 + m**4 * (1.3 + 0.14 * basis) + 0.08 * (m * functions) ** 3)


def work_of_a_decomposition(order: int) -> int:
    """Return the work of finding all eigenvectors of a matrix of that order."""
    return int(3e5 + 70 * order**2 + 0.22 * order**3)


def mean_work_of_an_iteration(m: int, functions: int, regions: int) -> float:
    """Return the work of an iteration with its share of the checks."""
    of_checks = work_of_a_decomposition(m * functions) / _ITERATIONS_FOR_A_CHECK
    return work_of_an_iteration(m, functions, max(functions, regions)) + of_checks


def work_of_a_start(m: int) -> int:
    """Return the work of setting up a node's splitting."""
    return 2_000_000 + 4 * m**4


def work_of_a_whole_bound(m: int, rank: int) -> int:
    """Return the work of rounding multipliers of that rank, and of evaluating them."""
    return int(1.5e6 + m**4 * (4 + 0.05 * rank))


def bytes_of_a_solution(m: int) -> float:
    """Return the memory of a node's blocks and multipliers."""
    return 2.2 * m**4 + 30 * m**3


def warm_starts_of_a_sample(m: int) -> int:
    """Return how many parents' solutions the sample keeps."""
    return max(MOST_WARM_STARTS, int(_BYTES_OF_A_SAMPLE / bytes_of_a_solution(max(m, 1))))


def bytes_of_an_evaluation(m: int) -> float:
    """Return the most memory that one node takes while it is bounded, with SciPy and a solution to fall back on."""
    order = min(m * m, LARGEST_ORDER)
    return 50e6 + 2 * bytes_of_a_solution(m) + 30 * order**2 + 8 * order * m**2

"""Certificates made by hand, and the manual's arithmetic in plain loops over Python's integers."""

import itertools
import math

import numpy as np

SIGNS = [(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)]


def zero_record(m, **changes):
    """A node without multipliers, which proves the row and column minima of the costs themselves."""
    record = {
        "cost_weight": 1,
        "square_weight": 1,
        "multiplier_weight": 1,
        "shift": 0,
        "far": 10**6,
        "functions": np.zeros((m, 0), np.int8),
        "factors": np.zeros((0, m, 0), np.int8),
        "pair_multipliers": np.zeros((m * (m - 1) // 2, m), np.int8),
        "location_multipliers": np.zeros((m, m, m), np.int8),
        "regions": np.zeros((0, m), np.int8),
        "cuts": np.zeros((0, 5), np.int8),
        "cut_multipliers": np.zeros(0, np.int8),
        "prices": np.zeros(m, np.int8),
        "assignment": np.arange(m),
    }
    if "facility" in changes or "location" in changes:
        record["children"] = np.arange(m)
        record |= {"barred": np.zeros((0, 2), np.int8), "symmetries": np.zeros((0, 2, m), np.int8)}
    return record | changes


def random_record(rng, m, largest=3, **changes):
    """A node whose multipliers are arbitrary, up to this absolute value."""

    def numbers(*shape):
        return rng.integers(-largest, largest, shape, endpoint=True)

    cuts = [(rng.integers(2), *sorted(rng.permutation(m)[:3]), rng.integers(4)) for _ in range(6 * (m >= 3))]
    record = {
        "cost_weight": int(rng.integers(1, 40)),
        "square_weight": int(rng.integers(1, 3)),
        "multiplier_weight": int(rng.integers(1, 3)),
        "shift": int(rng.integers(4)),
        "far": int(rng.choice([-5, 50, 10**6, 10**6, 10**6])),
        "functions": numbers(m, 2),
        "factors": numbers(3, m, 2),
        "pair_multipliers": numbers(m * (m - 1) // 2, m),
        "location_multipliers": numbers(m, m, m),
        "regions": rng.choice([-1, 1], (2, m)),
        "cuts": np.array(cuts, np.int16).reshape(-1, 5),
        "cut_multipliers": np.abs(numbers(len(cuts))),
        "prices": numbers(m),
        "assignment": rng.permutation(m),
    }
    return zero_record(m, **(record | changes))


def full_tree(m, path=(), side="facility"):
    """The nodes of a tree that branches on everything, down to the size that the checker enumerates."""
    if m <= 5:
        return {}
    nodes = {path: zero_record(m, **{side: m // 2})}
    for number in range(m):
        nodes |= full_tree(m - 1, (*path, number), "location" if side == "facility" else "facility")
    return nodes


def plain_bounds(A, B, C, constant, barred, record):
    """The bound of a node and those of its pairs, formula by formula."""
    S, W, M, t, far = (int(record[name]) for name in list(zero_record(1))[:5])
    Q, F, alpha, beta, v, cuts, lambdas, prices, assignment = (record[k].tolist() for k in list(zero_record(1))[5:])
    m = len(A)
    every = range(m)
    h = [[[sum(f * q for f, q in zip(Fs[i], Q[a], strict=True)) // 2**t for a in every] for i in every] for Fs in F]

    def G(i, a, j, b):
        return sum(hs[i][a] * hs[j][b] for hs in h)

    L = [[0] * m for _ in every]
    for j, b in itertools.product(every, every):
        taken = sum(alpha[j * (j - 1) // 2 + i][b] for i in range(j)) + sum(beta[j][a][b] for a in every if a != b)
        L[j][b] = S * C[j][b] + W * (-G(j, b, j, b) - M * taken)
    for i, j in itertools.combinations(every, 2):
        T = {}
        for a, b in itertools.permutations(every, 2):
            if barred[i][a] or barred[j][b]:
                continue
            added = alpha[j * (j - 1) // 2 + i][b] + beta[j][a][b] + beta[i][b][a]
            for (r, *corners, kind), multiplier in zip(cuts, lambdas, strict=True):
                for side, sign in zip(itertools.combinations(corners, 2), SIGNS[kind], strict=True):
                    if side == (i, j):
                        added -= multiplier * sign * v[r][a] * v[r][b]
            T[a, b] = S * (A[i][j] * B[a][b] + A[j][i] * B[b][a]) + W * (-2 * G(i, a, j, b) + M * added)
        u = [min([W * far, *(T[a, b] for b in every if (a, b) in T)]) for a in every]
        for x in every:
            L[i][x] += u[x]
            L[j][x] += min([W * far, *(T[a, x] - u[a] for a in every if (a, x) in T)])

    reduced = [[(W * far if barred[i][a] else L[i][a]) - W * prices[a] for a in every] for i in every]
    value = S * constant - W * M * sum(lambdas) + W * sum(prices) + sum(map(min, reduced))
    reduced = [[entry - min(row) for entry in row] for row in reduced]
    pairs = []
    for i in every:
        to_goal = [0 if x == assignment[i] else math.inf for x in every]
        for _, x, y in itertools.product(every, every, every):
            to_goal[x] = min(to_goal[x], reduced[assignment.index(x)][y] + to_goal[y])
        pairs.append([-(-(value + reduced[i][a] + to_goal[a]) // S) for a in every])
    return -(-value // S), pairs

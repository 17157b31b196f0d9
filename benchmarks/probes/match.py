"""Matches two graphs with a module's `quadratic_assignment`, and prints the overlap and the seconds as JSON.

Usage: match.py MODULE GRAPHS.npz SEED
"""

import importlib
import json
import sys
import time

import numpy as np


def main(module: str, path: str, seed: str) -> None:
    solve = importlib.import_module(module).quadratic_assignment
    graphs = dict(np.load(path))
    options = {"maximize": True, "partial_match": graphs["fixed"], "rng": np.random.default_rng(int(seed))}
    began = time.perf_counter()
    p = solve(graphs["first"], graphs["second"], options=options).col_ind
    seconds = time.perf_counter() - began
    overlap = (graphs["first"] * graphs["second"][np.ix_(p, p)]).sum()
    print(json.dumps({"overlap": float(overlap), "seconds": seconds}))


if __name__ == "__main__":
    main(*sys.argv[1:])

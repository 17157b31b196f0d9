"""A program written against the release 5b3b91a, with every public name, flag and JSON key that it had.

It runs in an empty folder with QAPLIB in the cache. What it asks for must never be changed.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np

import qap_mpi
from qap_mpi import (
    InputError,
    Instance,
    Progress,
    Result,
    Results,
    Trial,
    load,
    quadratic_assignment,
    read_results,
    solve,
)


def command(line, *more):
    done = subprocess.run([sys.executable, "-m", "qap_mpi", *line.split(), *more], capture_output=True, text=True)
    assert done.returncode == 0, (line, done.stderr)
    return done.stdout


def has(thing, names):
    found = thing if isinstance(thing, dict) else dir(thing)
    assert not (missing := set(names.split()) - set(found)), missing
    return thing


def answer(line, keys):
    return has(json.loads(command(line, "--json")), keys)


# Python
A, B, C = [[0, 5, 1], [5, 0, 2], [1, 2, 0]], [[0, 4, 2], [4, 0, 3], [2, 3, 0]], np.eye(3, dtype=int)
instance = Instance(
    A, B, C, name="three", maximize=False, fixed=[(0, 0)], facilities=list("abc"), locations=list("xyz"),
    best_known=41, lower_bound=41,
)  # fmt: skip
has(instance, "A B C n name digest maximize fixed facilities locations best_known lower_bound")
assert instance.cost([0, 2, 1]) == 41 and isinstance(qap_mpi.__version__, str) and issubclass(InputError, ValueError)

result = solve(instance, time=5, iterations=20, stall=20, target="none", seed=1, trials=2, ranks_per_trial=1, comm=None)
assert isinstance(result, Result) and (result.cost, result.assignment) == (41, {"a": "x", "b": "z", "c": "y"})
has(result, "permutation gap bound gilmore_lawler optimal target stop_reason status iterations seconds ranks trials")
has(result, "instance settings start environment path")
has(result.settings, "method local_search improvement neighbourhoods alpha beta elite_size reinforcement time")
has(result.settings, "iterations stall target seed trials ranks_per_trial")
trial = has(result.trials[0], "index cost permutation stop_reason finished iterations seconds time_to_target")
assert isinstance(has(trial, "time_to_best iterations_to_best rank_count ranks trace elite"), Trial)
result.write_solution("three.sln")

seen = []
solve("uniform20", time=30, start=range(20), verbose=True, callback=lambda progress: not seen.append(progress))
assert isinstance(has(seen[0], "cost gap iterations seconds seconds_left trials_finished trials"), Progress)
descent = {"local_search": "vnd", "improvement": "best", "neighbourhoods": ["adjacent", "2-exchange"]}
assert solve((A, B), method="grasp-pr", alpha=0.3, beta=0.2, elite_size=4, iterations=20, **descent).cost == 40
assert solve((A, B, C), method="fant", reinforcement=4, iterations=20).cost == 41
for search in ("2-exchange", "3-exchange", "lambda", "nstar", "adjacent", "random", "vnd", "tabu", "anneal"):
    assert solve((A, B), method="grasp", local_search=search, alpha="reactive", iterations="9n").cost == 40

for method, own in (
    ("faq", {"P0": "barycenter", "shuffle_input": False, "maxiter": 9, "tol": 0.1}),
    ("2opt", {"partial_guess": [[1, 2]]}),
):
    options = {"maximize": False, "partial_match": [[0, 0]], "rng": np.random.default_rng(1), **own}
    found = quadratic_assignment(A, B, method=method, options=options)
    assert (found.col_ind.tolist(), found.fun, type(found["nit"])) == ([0, 2, 1], 40, int)

for name, matrix in (("a", A), ("b", B), ("c", C)):
    np.savetxt(f"{name}.csv", matrix, "%d", ",")
reading = {"encoding": "utf-8", "decimal": "point", "labels": "none", "empty_cells": "zero"}
assert load(flow="a.csv", distance="b.csv", linear="c.csv", maximize=True, fix=["1=1"], **reading).cost([0, 2, 1]) == 41

# Commands
assert qap_mpi.__version__ in command("--version")
command("generate grid 12 --columns 4 --seed 3 -o g.dat")
command("generate planted 8 --output p.dat --force")
command("generate uniform 6")
assert load("g.dat", format="qaplib").n == 12
assert "134 of 134" in command("fetch") and "134 of 134" in command("fetch --from", os.environ["QAP_MPI_CACHE"])

own = "--flow a.csv --distance b.csv --linear c.csv --maximize --fix 1=1 --encoding utf-8 --decimal point"
own += " --labels none --empty-cells zero"
keys = "instance n cost permutation assignment best_known gap bound gilmore_lawler optimal target ranks iterations"
keys += " seconds stop_reason status output settings vector_path trials"
run = answer(f"run {own} --method fant --reinforcement 4 --stall n^2 -q -o own.h5 --force --sln own.sln", keys)
has(run["trials"][0], "trial cost iterations seconds time_to_target stop_reason")
keys = "instance cost stated_cost matches keeps_fixed inverted from_zero permutation"
assert answer(f"verify {own} own.sln", keys)["cost"] == run["cost"] == 59
command("run p.dat --format qaplib --start p.sln --quiet --output p.h5 --resume --checkpoint 5 --time 1 --target none")
trials = "--iterations 500 --target 1% --seed 2 --trials 8 --ranks-per-trial 1"
command(f"run nug12 {trials} -o runs/grasp.h5 --method grasp --local-search random --neighbourhoods 2-exchange,nstar")
command(f"run nug12 {trials} -o runs/pr.h5 --method grasp-pr --local-search 2-exchange --improvement best",
        *["--alpha", "0.4", "--beta", "0.2", "--elite-size", "5"])  # fmt: skip

keys = (
    "name class n facilities A B linear_term interchangeable width best_known optimal lower_bound gilmore_lawler digest"
)
has(answer("info nug12", keys)["A"], "symmetric zero_diagonal density min max")
has(
    answer("info nug", "instances examples")["instances"][0],
    "name class n best_known optimal lower_bound digest cached",
)
keys = "qap_mpi python numpy h5py mpi4py matplotlib mpi_library mpirun started_by sbatch vector_path vector_paths cache"
answer("doctor", keys + " cached_instances advice")

Path("job.toml").write_text('[instances]\nnames = ["grid16"]\n[run]\niterations = 3\n[slurm]\ntime = "5"\n')
plan = answer("campaign plan job.toml -o done", "name ranks core_hours tasks")
has(plan["tasks"][0], "task instance n settings seconds output")
assert "campaign task" in command("campaign submit job.toml --dry-run")
command("campaign run job.toml --output done")
status = answer("campaign status job.toml -o done", "name done partial failed missing queued tasks")
assert has(status["tasks"][0], "task state queued detail")["state"] == "done"

report = answer("report runs --compare --target 2%", "instances classes comparisons notes skipped")
keys = "instance class n configuration method ranks trials unfinished best_known reference best_cost best_gap mean_gap"
keys += " worst_gap bound bound_gap target success_rate iterations_to_best time_to_best local_search_share settings"
has(report["instances"][0], keys + " ttt_25 ttt_50 ttt_75")
has(report["classes"][0], "class configuration instances best_gap mean_gap worst_gap success_rate")
has(report["comparisons"][0], "instance first second target probability low high undecided")
for form, table in (("csv", "instances"), ("markdown", "classes"), ("latex", "comparisons"), ("table", "classes")):
    assert "grasp" in command(f"report runs --compare --format {form} --table {table}")
command("report runs --output report.json --html page.html --sln best")
for kind in ("ttt", "convergence", "gaps"):
    command(f"plot {kind} runs --instance nug12 --target 2% -o {kind}.svg")
assert "speedup" in command("plot --help")

results = read_results("runs", "runs/pr.h5")
assert isinstance(results, Results) and len(results) == 2 and not results.skipped
assert results.best.instance.cost(results.permutation) == results.cost
keys = "path instance n method time_limit iteration_limit stall_limit seed target ranks trial cost gap iterations"
has(results.columns(), keys + " seconds time_to_target time_to_best iterations_to_best stop_reason")
has(results.trace_columns(), "path instance trial rank seconds iteration cost")
print("all there")

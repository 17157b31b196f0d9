"""A method of one's own, the books that are kept of it, and the statistics over instances."""

import json
import shutil
import subprocess
import time
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
import reference
import scipy.stats
from processes import COMMAND, finish, run_json

import qap_mpi
from qap_mpi import InputError, solve
from qap_mpi.errors import RunError
from qap_mpi.model.labelled import generators


def descent(instance, run, steps=3):
    sign, m = -1 if instance.maximize else 1, len(instance.flows)
    for _ in range(steps):
        if len(instance.fixed) == instance.n:
            return run.permutation
        changes, before = run.swap_costs(), run.cost
        assert (
            before == pytest.approx(sign * run.offer(run.permutation)) and np.isinf(changes[instance.fixed[:, 0]]).all()
        )
        run.swap(*(pair := divmod(changes.argmin(), instance.n)))
        assert sign * instance.cost(run.permutation[:m]) == pytest.approx(before + changes[pair])


def test_the_kernels_moves_are_in_the_instances_terms():
    for instance in reference.variants(np.random.default_rng(0), 9):
        first, again = (solve(instance, method=descent, set={"steps": 5}, seed=3) for _ in range(2))
        assert first.cost == again.cost and first.stop_reason in ("iterations", "optimal")


def test_budgets_count_the_calls_of_should_stop():
    def count(instance, run):
        calls.append(0)
        while not run.should_stop():
            calls[-1] += 1
            run.place(run.rng.permutation(instance.n))

    calls = []
    result = solve("uniform20", method=count, iterations=7, trials=2)
    assert calls == [7, 7] and result.iterations == 14 and result.trials[0].cost != result.trials[1].cost


def test_mistakes_get_one_message():
    with pytest.raises(InputError, match="unexpected keyword argument 'step'"):
        solve("uniform20", method=descent, set={"step": 1})
    with pytest.raises(InputError, match="set does not apply"):
        solve("uniform20", set={"steps": 1})
    with pytest.raises(InputError, match="neither offered nor returned"):
        solve("uniform20", method=lambda instance, run: None)
    with pytest.raises(RunError, match=r"names location 0 more than once.*test_bench\.py"):
        solve("uniform20", method=lambda instance, run: run.offer([0] * 20))


def test_a_cost_found_after_the_limit_does_not_count(cli):
    def late(instance, run):
        run.offer(np.arange(16))
        time.sleep(0.3)
        return best.permutation

    best, instance = solve("grid16", iterations=200), qap_mpi.load("grid16")
    result = solve(instance, method=late, time=0.2, target=best.cost, output="late.h5", label="slow")
    assert (result.trials[0].time_to_target, result.stop_reason, result.path) == (None, "time", "late.h5")
    (row,) = json.loads(cli("report", "late.h5", "--json").out)["instances"]
    assert (row["configuration"], row["success_rate"], row["best_cost"]) == ("slow", 0, instance.cost(range(16)))
    (stored,) = qap_mpi.read_results("late.h5")
    assert stored.environment["processor"] and 0 < stored.processor_seconds < stored.seconds
    with pytest.raises(InputError, match=r"late\.h5"):
        solve(instance, iterations=1, output="late.h5")


def test_a_campaign_notices_that_its_code_has_changed(cli):
    Path("study").mkdir()
    Path("study/helper.py").write_text("SHIFT = 1\n")
    Path("study/mine.py").write_text(
        "import helper, numpy\ndef turn(instance, run, by): return numpy.roll(range(16), by)\n"
    )
    Path("study/job.toml").write_text(
        '[instances]\nnames = ["grid16"]\n[run]\nmethod = "mine:turn"\nset = {by = [1, 2]}\n'
    )
    command = [*COMMAND, "campaign", "run", "study/job.toml"]
    assert "2 of 2 tasks left" in finish(command).stdout and "0 of 2 tasks left" in finish(command).stdout
    Path("study/helper.py").write_text("SHIFT = 22\n")
    assert finish(command).stderr.count("its code has changed") == 2
    labels = [row["configuration"] for row in json.loads(cli("report", "results", "--json").out)["instances"]]
    assert len(set(labels)) == 4 and all("code=" in label and " by=" in label for label in labels)


@pytest.mark.mpi
def test_each_rank_calls_the_method():
    Path("mine.py").write_text(
        "import numpy\ndef turn(instance, run, by): return numpy.roll(range(16), by * run.rank)\n"
    )
    rows = (
        qap_mpi.read_results(run_json(2, "grid16", "--method", "mine:turn", "--set", "by=3")["output"])[0]
        .trials[0]
        .ranks
    )
    assert rows["permutation"][:, 0].tolist() == [0, 13]


@pytest.fixture
def study():
    """Three methods on eight instances, and a fourth from a table."""
    lines, gaps = ["instance;method;gap;seconds"], []
    for n in range(20, 28):
        instance = generators.uniform(n)
        instance.name, instance.best_known = f"u_{n}", solve(instance, iterations=50).cost
        options = {"iterations": 2, "trials": 3, "target": "none"}
        runs = [solve(instance, method=m, output=f"runs/{n}{m}.h5", **options) for m in ("auto", "fant", "grasp")]
        gaps.append([*(np.mean([100 * (t.cost / instance.best_known - 1) for t in r.trials]) for r in runs), n / 8])
        lines.append(f"U_{n};theirs & 字;{n / 8};{n}")
    Path("theirs.csv").write_text("\n".join([*lines, "other;theirs & 字;1;1"]))
    return np.array(gaps)


def test_the_statistics_are_scipys(cli, study):
    done = cli("report", "runs", "--with", "theirs.csv", "--table", "ranking", "--json")
    rows, ranks = json.loads(done.out)["ranking"], scipy.stats.rankdata(study, axis=1).mean(axis=0)
    order = [["auto", "fant", "grasp", "theirs & 字"].index(row["configuration"]) for row in rows]
    assert [row["mean_rank"] for row in rows] == sorted(ranks) and "left out other" in done.err
    assert [row["mean_gap"] for row in rows] == pytest.approx(study.mean(axis=0)[order])
    assert rows[0]["friedman_p"] == pytest.approx(scipy.stats.friedmanchisquare(*study.T).pvalue)
    plain = [scipy.stats.wilcoxon(study[:, i], study[:, order[0]]).pvalue for i in order[1:]]
    assert [row["wilcoxon_p"] for row in rows[1:]] == pytest.approx(plain)
    all_pairs = sorted(scipy.stats.wilcoxon(one, other).pvalue for one, other in combinations(study.T, 2))
    holm = [max((6 - i) * p for i, p in enumerate(all_pairs) if p <= own) for own in plain]
    assert [row["holm_p"] for row in rows[1:]] == pytest.approx(np.minimum(holm, 1))

    latex = cli("report", "runs", "--table", "methods", "--format", "latex").out
    assert all(rf"\textbf{{{gap:.3f}}}" in latex for gap in study[:, :3].min(axis=1)) and r"u\_20" in latex
    if shutil.which("pdflatex"):
        Path("t.tex").write_text(r"\documentclass{article}\begin{document}" + latex + r"\end{document}")
        subprocess.run(["pdflatex", "-halt-on-error", "t.tex"], check=True, capture_output=True)

    early = cli("report", "runs", "--with", "theirs.csv", "--at", 1e-9, "--table", "instances", "--json")
    assert {row["mean_gap"] for row in json.loads(early.out)["instances"]} == {None} and "8 rows with more" in early.err
    assert "the font lacks 字" in cli("plot", "profile", "runs", "--with", "theirs.csv", "-o", "p.pdf").err
    assert b"/Type3" not in Path("p.pdf").read_bytes() and b"/FontFile2" in Path("p.pdf").read_bytes()
    Path("theirs.csv").write_text("instance,BMA\nu_20,1\n")
    assert "needs one column each" in cli("report", "runs", "--with", "theirs.csv", status=2).err

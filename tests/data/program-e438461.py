"""A program that follows the manual of the release e438461, and uses its public names, options and JSON keys.

It runs in an empty folder, with QAPLIB in the cache. It passes on that release and must pass on every later one, so
change it only by an upgrade step that the changelog gives.
"""

import csv
import json
import os
import subprocess
import sys
import warnings
from pathlib import Path

import h5py
import networkx
import numpy as np
import pandas
import scipy.sparse

import qap_mpi

# Three facilities. The best layout is [0, 2, 1], which costs 40, and 41 with the linear term.
FLOWS = [[0, 5, 1], [5, 0, 2], [1, 2, 0]]
DISTANCES = [[0, 4, 2], [4, 0, 3], [2, 3, 0]]
LINEAR = np.eye(3, dtype=int)

FILES = {
    "a.csv": "0,5,1\n5,0,2\n1,2,0\n",
    "b.csv": "0,4,2\n4,0,3\n2,3,0\n",
    "c.csv": "1,0,0\n0,1,0\n0,0,1\n",
    "walks.csv": "from,to,trips\nLab,Office,5\nLab,Store,1\nOffice,Store,2\n",
    "shifts.csv": "from,to,day,night\n1,2,1,5\n1,3,1,1\n3,2,1,2\n",
    "chart.csv": "from,to,rating\nLab,Office,A\nLab,Store,U\nStore,Office,I\n",
    "units.csv": "from,to,cost\nLab,Office,2\nLab,Store,1\nOffice,Store,1\n",
    "sites.csv": "site,x,y\nN,0,0\nS,3,4\nE,6,8\n",
    "rooms.csv": "room,x,y,floor\nN,0,0,0\nS,1,0,0\nU,0,0,1\n",
    "corridors.csv": "from,to,length\nN,S,1\nN,U,7\n",
    "today.csv": "facility,location\nLab,U\nOffice,S\nStore,N\n",
    "departments.csv": "department,area\nLab,3\nOffice,2\nStore,2\n",
    "halls.csv": "hall,x,y,space\nWest,0,0,5\nEast,1,0,5\nFar,4,0,5\n",
    "ring.csv": "from,to,length\nN,S,1\nS,U,1\nU,N,1\n",
    "holes.csv": ",N,S,U\nN,0,1,7\nS,1,0,999\nU,7,999,0\n",
    "untidy.csv": "from;to;trips;year\nLab;Office;5,5;2020\n# Lab;Store;9;2020\nOffice;Store;2;2021\n",
    "totals.csv": ",Lab,Office,Store,Total\nLab,0,5,1,6\nOffice,5,0,2,7\nStore,1,2,0,3\n",
    "nested.json": '{"Lab": {"Lab": 0, "Office": 5}, "Office": {"Lab": 1, "Office": 0}}',
    "rents.csv": "facility,location,cost\nLab,N,100\n",
    "traffic.csv": "from,to,bytes\n0,2,9000\n1,3,9000\n0,1,10\n",
    "first.txt": "Ann Bob\nAnn Cyd\nBob Cyd\nCyd Dee\n",
    "second.txt": "u1 u2\nu1 u3\nu2 u3\nu3 u4\nu4 u5\n",
    "theirs.csv": "instance,method,gap,seconds\nnug12,theirs,0.4,0.005\n",
    "mine.py": "import numpy\n\ndef turn(instance, run, by):\n    return numpy.roll(range(instance.n), by)\n",
}

CAMPAIGN = """
name = "study"
output = "unused"
format = 1

[instances]
classes = ["nug"]
names = ["nug12"]
patterns = ["had1*"]
files = ["grid.dat"]
exclude = ["had12"]
min_n = 3
max_n = 12
strict = false

[[instances.problems]]
name = "ours"
flow = "walks.csv"
coordinates = "rooms.csv"
floor_distance = 10
undirected = true
start = "today.csv"
forbid = ["Store=S"]
term = ["walks.csv", "ring.csv", 0.5]

[run]
iterations = 3
time = 5
seed = 2
trials = 2
ranks_per_trial = 1

[[configurations]]
method = "auto"
cooperate = true
label = "default"

[[configurations]]
method = "grasp"
alpha = [0.2, "reactive"]
min_n = 12

[slurm]
ranks = 1
time = "5"
throttle = 2
nodes = 1
partition = "short"
account = "lab"
qos = "normal"
mem_per_cpu = "1G"
options = ["--exclusive"]
launcher = "srun --mpi=pmix"
setup = ["true"]
"""


def command(line):
    """Run a command that must succeed, and return its output."""
    done = subprocess.run([sys.executable, "-m", "qap_mpi", *line.split()], capture_output=True, text=True)
    assert done.returncode == 0, (line, done.stderr)
    return done.stdout


def answer(line):
    """Return the JSON output of a command."""
    return json.loads(command(f"{line} --json"))


def assert_keys(mapping, *names):
    """Check that a mapping has the keys in these texts, which list them with spaces between."""
    missing = set(" ".join(names).split()) - set(mapping)
    assert not missing, missing


def assert_attributes(thing, *names):
    assert_keys(dir(thing), *names)


def first_row(path):
    return next(csv.DictReader(Path(path).read_text(encoding="utf-8-sig").splitlines()))


def solve_from_python():
    instance = qap_mpi.Instance(
        FLOWS,
        DISTANCES,
        LINEAR,
        name="three",
        maximize=False,
        fixed=[(0, 0)],
        facilities=["a", "b", "c"],
        locations=["x", "y", "z"],
        best_known=41,
        lower_bound=41,
    )
    assert_attributes(instance, "A B C n flows name maximize fixed facilities locations best_known account")
    assert instance.cost([0, 2, 1]) == 41
    assert issubclass(qap_mpi.InputError, ValueError)

    budgets = {"time": 5, "iterations": 20, "stall": 20, "target": "none", "trials": 2, "ranks_per_trial": 1}
    result = qap_mpi.solve(instance, seed=1, cooperate=False, comm=None, output="three.h5", force=True, **budgets)
    assert isinstance(result, qap_mpi.Result)
    assert result.cost == 41
    assert result.assignment == {"a": "x", "b": "z", "c": "y"}
    assert_attributes(
        result,
        "permutation alternatives gap bound bound_by bound_gap computed_bound nodes gilmore_lawler optimal optimal_by",
        "notes target stop_reason status iterations seconds processor_seconds ranks trials instance settings start",
        "environment path",
    )
    assert isinstance(result.trials[0], qap_mpi.Trial)
    assert_attributes(
        result.trials[0],
        "index cost permutation stop_reason finished iterations seconds time_to_target time_to_best",
        "iterations_to_best rank_count ranks trace elite",
    )
    result.write_solution("three.sln")
    assert qap_mpi.solve((FLOWS, DISTANCES), prove=True).optimal_by == "proof"


def watch_progress():
    reports = []

    def stop_at_once(progress):
        reports.append(progress)
        return True

    result = qap_mpi.solve("uniform20", time=30, start=range(20), verbose=True, callback=stop_at_once)
    assert result.stop_reason == "interrupted"
    assert isinstance(reports[0], qap_mpi.Progress)
    assert_attributes(
        reports[0],
        "cost permutation gap iterations seconds seconds_left trials_finished trials bound nodes share_proven",
        "proof_seconds_left",
    )


def choose_methods():
    def cost_by(**options):
        return qap_mpi.solve((FLOWS, DISTANCES), iterations="9n", **options).cost

    descent = {"local_search": "vnd", "improvement": "best", "neighbourhoods": ["adjacent", "2-exchange"]}
    assert cost_by(method="grasp-pr", alpha=0.3, beta=0.2, elite_size=4, **descent) == 40
    assert cost_by(method="fant", reinforcement=4) == 40
    for search in ("2-exchange", "3-exchange", "lambda", "nstar", "adjacent", "random", "vnd", "tabu", "anneal"):
        assert cost_by(method="grasp", local_search=search, alpha="reactive") == 40
    for construction in ("greedy", "beam", "frank-wolfe", "spectral", "coarse", "neighbourhoods", "blocks"):
        assert cost_by(method="grasp", construction=construction) == 40


def run_own_methods():
    def descend(instance, run, steps):
        assert run.rank == 0
        while not run.should_stop():
            run.place(run.rng.permutation(instance.n))
            for _ in range(steps):
                run.swap(*divmod(run.swap_costs().argmin(), instance.n))
            assert run.offer(run.permutation) == run.cost

    def construct(instance, rng):
        return rng.permutation(instance.n)

    def keep(instance, permutation, rng):
        return permutation

    problem = (FLOWS, DISTANCES)
    assert qap_mpi.solve(problem, method=descend, set={"steps": 2}, label="mine", iterations=20).cost == 40
    assert qap_mpi.solve(problem, method="grasp", construction=construct, local_search=keep, iterations=99).cost == 40
    run = answer("run grid16 --method mine:turn --set by=3 --label turned")
    assert run["permutation"][:4] == [13, 14, 15, 0]


def pass_other_objects():
    points = [[0, 0], [3, 4], [6, 8]]
    assert qap_mpi.Instance(FLOWS, coordinates=points, metric="euclidean").cost([0, 1, 2]) == 90
    assert qap_mpi.Instance(FLOWS, "line:3").cost([0, 1, 2]) == 18

    chain = scipy.sparse.eye(600, k=1, dtype=int)
    assert qap_mpi.solve((chain, "tree:10x60=1,10"), iterations=1).cost < 3 * chain.nnz

    links = pandas.DataFrame({"from": ["Lab", "Lab"], "to": ["Office", "Store"], "trips": [5, 1]})
    sites = pandas.DataFrame({"x": [0, 1, 5], "y": [0, 0, 0]}, index=["N", "S", "E"])
    result = qap_mpi.solve(qap_mpi.Instance(links, coordinates=sites), iterations=5)
    assert result.assignment == {"Lab": "S", "Office": "N", "Store": "E"}

    graphs = qap_mpi.Instance(networkx.path_graph(5), networkx.cycle_graph(4), maximize=True)
    assert qap_mpi.solve(graphs, iterations=5).cost == 6


def give_rules_in_python():
    labels = {"facilities": ["Lab", "Office", "Store"], "locations": ["West", "Middle", "East"]}
    site = qap_mpi.Instance(FLOWS, "line:3", **labels, forbidden={"Store": ["Middle"]})
    present = {"Lab": "West", "Office": "East", "Store": "Middle"}
    result = qap_mpi.solve(site, start=present, move_cost=1, max_moves=2, alternatives=2)
    assert result.assignment == {"Lab": "West", "Office": "Middle", "Store": "East"}
    assert result.cost == site.cost(result.assignment) + 2
    assert isinstance(result.alternatives[0], qap_mpi.Alternative)
    assert_attributes(result.alternatives[0], "cost permutation assignment")

    terms = [(FLOWS, "line:2", 0.5)]
    halls = qap_mpi.Instance(FLOWS, "line:2", sizes=[3, 2, 2], capacity=5, apart=[(0, 1)], terms=terms)
    assert qap_mpi.solve(halls).cost == 18
    rooms = qap_mpi.Instance(FLOWS, "line:3", sizes=[3, 2, 2], capacity=5, one_each=True, near=[(0, 2, 1)])
    assert qap_mpi.solve(rooms).cost == 20


def replace_scipy():
    options_of_method = {
        "faq": {"P0": "barycenter", "shuffle_input": False, "maxiter": 9, "tol": 0.1},
        "2opt": {"partial_guess": [[1, 2]]},
        "grasp": {"iterations": 9, "alpha": 0.3},
    }
    for method, own in options_of_method.items():
        options = {"maximize": False, "partial_match": [[0, 0]], "rng": np.random.default_rng(1), **own}
        found = qap_mpi.quadratic_assignment(FLOWS, DISTANCES, method=method, options=options)
        assert found.col_ind.tolist() == [0, 2, 1]
        assert found.fun == 40
        assert isinstance(found.nit, int)


def load_files():
    def cost_in_order(**options):
        instance = qap_mpi.load(**options)
        return instance.cost(range(len(instance.flows)))

    assert cost_in_order(flow="chart.csv", scale="A=10", undirected=True, topology="line:3") == 24
    assert cost_in_order(flow="walks.csv", coordinates="rooms.csv", floor_distance=10, strict=True) == 37
    assert cost_in_order(flow="walks.csv", links="corridors.csv", unit_costs="units.csv") == 33
    assert cost_in_order(flow="shifts.csv", flow_columns="from,to,night", topology="line:3") == 9
    assert cost_in_order(flow="traffic.csv", hosts="a:2,b:2") == 180_010
    ruled = {"fix": ["Lab=West"], "forbid": ["Store=West"], "size": "departments.csv", "capacity": "space"}
    assert qap_mpi.solve(qap_mpi.load(flow="walks.csv", coordinates="halls.csv", **ruled)).cost == 3


def read_tables():
    """Check each option that settles a reading, by the least cost of the problem that it gives."""
    with pandas.ExcelWriter("book.xlsx") as book:
        for sheet, matrix in (("one", LINEAR), ("two", DISTANCES), ("three", FLOWS)):
            pandas.DataFrame(matrix).to_excel(book, sheet_name=sheet, header=False, index=False)

    least_costs = {
        "--flow a.csv --distance b.csv --linear c.csv --flow-format matrix --distance-format matrix "
        "--linear-format matrix --labels none --empty-cells zero --encoding utf-8": 41,
        "--flow book.xlsx --distance book.xlsx --linear book.xlsx "
        "--flow-sheet three --distance-sheet 2 --linear-sheet one": 41,
        "--flow chart.csv --flow-format edges --undirected --scale A=10 --coordinates sites.csv "
        "--metric euclidean --strict": 120,
        "--flow untidy.csv --separator semicolon --decimal comma --comments skip --skip-columns year "
        "--topology line:3": 7.5,
        "--flow shifts.csv --objective 2 --topology tree:2x2=1,10": 35,
        "--flow totals.csv --totals skip --topology grid:1x3": 18,
        "--flow nested.json --outer-keys rows --topology torus:3": 6,
        "--flow walks.csv --distance holes.csv --no-link 999": 27,
        "--flow walks.csv --links ring.csv --one-way": 9,
        "--flow walks.csv --links corridors.csv --unit-costs units.csv --capacity 2": 3,
        "--flow walks.csv --flow-columns from,to,trips --coordinates sites.csv --distance-columns x,y,name=site "
        "--linear rents.csv --linear-format pairs": 63,
    }
    for options, cost in least_costs.items():
        assert answer(f"run {options}")["cost"] == cost, options


def generate_and_look_up():
    assert qap_mpi.__version__ in command("--version")
    command("generate grid 12 --columns 4 --seed 3 -o grid.dat")
    command("generate planted 8 --output planted.dat --force")
    command("generate uniform 6")
    assert qap_mpi.load("grid.dat", format="qaplib").n == 12
    assert "134 of 134" in command("fetch")
    assert "134 of 134" in command(f"fetch --from {os.environ['QAP_MPI_CACHE']}")

    info = answer("info nug12")
    assert_keys(
        info,
        "name class n facilities A B linear_term interchangeable width best_known optimal lower_bound",
        "gilmore_lawler digest account",
    )
    assert_keys(info["A"], "symmetric zero_diagonal density min max")
    assert_keys(answer("info nug")["instances"][0], "name class n best_known optimal lower_bound digest cached")
    assert_keys(
        answer("doctor"),
        "qap_mpi python numpy h5py mpi4py matplotlib mpi_library mpirun started_by sbatch vector_path vector_paths",
        "cache cached_instances advice",
    )


def run_and_verify():
    problem = "--flow a.csv --distance b.csv --linear c.csv --flow-format matrix --distance-format matrix "
    problem += "--linear-format matrix --maximize --fix 1=1"
    run = answer(f"run {problem} --method fant --reinforcement 4 --stall n^2 -q -o own.h5 --force --sln own.sln")
    assert_keys(
        run,
        "instance n cost permutation assignment cost_parts start_cost saving moves alternatives in_order_cost",
        "best_known gap bound bound_by bound_gap computed_bound nodes gilmore_lawler optimal optimal_by target ranks",
        "iterations seconds processor_seconds stop_reason status output account notes settings vector_path trials",
    )
    assert_keys(run["trials"][0], "trial cost iterations seconds stop_reason time_to_target")
    assert_keys(run["account"], "inputs flows left_out notes")
    assert_keys(run["account"]["inputs"][0], "role source form columns")
    assert_keys(run["account"]["flows"], "count total heaviest")
    assert_keys(run["account"]["flows"]["heaviest"], "from to flow")

    verified = answer(f"verify {problem} own.sln")
    assert_keys(verified, "instance stated_cost matches keeps_fixed inverted from_zero permutation account")
    assert verified["cost"] == run["cost"] == 59

    saving = "--quiet --output planted.h5 --resume --checkpoint 5 --stop-file stop"
    command(f"run planted.dat --format qaplib --start planted.sln --time 1 --target none {saving}")
    assert answer("run nug12 --construction beam --cooperate")["cost"] == 578
    assert answer("run nug12 --prove")["computed_bound"] == 578
    assert answer("bound nug12 --time 1")["bound"] <= 578


def plan_layouts():
    building = "--flow walks.csv --coordinates rooms.csv --floor-distance 10"
    rules = "--start today.csv --fix Office=S --forbid Store=S --move-cost 1 --max-moves 2 --alternatives 2"
    run = answer(f"run {building} {rules} -o clinic.h5 --csv options.csv")
    assert run["cost"] == 39
    assert run["saving"] == run["start_cost"] - 39
    assert_keys(run["alternatives"][0], "cost permutation assignment cost_parts start_cost saving moves")
    assert_keys(first_row("options.csv"), "facility location cost percent from")
    command(f"verify {building} options.csv")
    command("plot layout clinic.h5 --output clinic.svg")
    command("report clinic.h5 --html clinic.html")

    plant = "--flow walks.csv --coordinates halls.csv --facilities departments.csv --size area --capacity space"
    run = answer(f"run {plant} --apart Lab,Office --near Lab,Store=1 --term walks.csv halls.csv 0.5")
    assert run["cost_parts"] == {"travel": 6, "term_2": 3, "linear": 0, "moving": 0}
    assert answer(f"run {plant} --one-each")["cost"] == 15


def place_ranks():
    run = answer("run --flow traffic.csv --hosts a:2,b:2 --host-distances 1,100 -o ranks.h5")
    assert run["cost"] == 19_000
    assert run["in_order_cost"] == 1_800_010
    assert command("place rankfile ranks.h5 --hosts a:2,b:2 --first-rank 0").count("slot=") == 4
    command("place slurm ranks.h5 -o hosts.txt")
    command("place cores ranks.h5 --output cores.txt")
    places = zip(Path("hosts.txt").read_text().split(), Path("cores.txt").read_text().split(), strict=True)
    assert len(set(places)) == 4


def match_graphs():
    run = answer("match first.txt second.txt --directed --fix Dee=u4 --trials 2 --iterations 9 --csv pairs.csv")
    assert run["matched_edges"] == 4
    assert_keys(run, "edges directed agreement")
    assert_keys(first_row("pairs.csv"), "first second matched_edges unmatched_first unmatched_second agreement")


def run_a_campaign():
    Path("job.toml").write_text(CAMPAIGN)
    plan = answer("campaign plan job.toml -o done")
    assert_keys(plan, "name ranks core_hours tasks")
    assert_keys(plan["tasks"][0], "task instance n settings seconds output")
    assert "--exclusive" in command("campaign submit job.toml --dry-run")
    command("campaign run job.toml --output done --stop-file stop")
    status = answer("campaign status job.toml -o done")
    assert_keys(status, "name done partial failed missing queued tasks")
    assert_keys(status["tasks"][0], "task state queued detail")
    assert {task["state"] for task in status["tasks"]} == {"done"}
    assert {result.instance.name for result in qap_mpi.read_results("done")} == {"nug12", "grid", "ours"}


def report_and_plot():
    trials = "nug12 --iterations 500 --target 1% --seed 2 --trials 8 --ranks-per-trial 1"
    command(f"run {trials} -o runs/grasp.h5 --method grasp --local-search random --neighbourhoods 2-exchange,nstar")
    relinking = "--method grasp-pr --local-search 2-exchange --improvement best --alpha 0.4 --beta 0.2 --elite-size 5"
    command(f"run {trials} -o runs/relinking.h5 {relinking}")

    report = answer("report runs --compare --target 2%")
    assert_keys(report, "instances classes comparisons notes skipped")
    assert_keys(
        report["instances"][0],
        "instance class n configuration method ranks trials unfinished best_known reference best_cost best_gap",
        "mean_gap median_gap worst_gap gap_deviation bound bound_by bound_gap computed_bound target success_rate",
        "iterations_to_best time_to_best local_search_share ttt_25 ttt_50 ttt_75 settings",
    )
    assert_keys(report["classes"][0], "class configuration instances best_gap mean_gap worst_gap success_rate")
    assert_keys(report["comparisons"][0], "instance first second target probability low high undecided")
    ranking = answer("report runs --with theirs.csv --at 5 --table ranking")["ranking"]
    assert_keys(ranking[0], "configuration mean_gap mean_rank wins friedman_p wilcoxon_p holm_p")

    tables = {"csv": "instances", "markdown": "classes", "latex": "methods", "table": "comparisons"}
    for form, table in tables.items():
        assert "grasp" in command(f"report runs --compare --format {form} --table {table}")
    command("report runs --output report.json --sln best")
    for kind in ("ttt", "convergence", "gaps"):
        command(f"plot {kind} runs --instance nug12 --target 2% -o {kind}.svg")
    command("plot profile runs --with theirs.csv --at 5 -o profile.pdf")
    assert "speedup" in command("plot --help")  # which needs runs on several ranks


def read_result_files():
    results = qap_mpi.read_results("runs", "runs/relinking.h5")
    assert isinstance(results, qap_mpi.Results)
    assert len(results) == 2
    assert not results.skipped
    assert results.best.instance.cost(results.permutation) == results.cost
    assert_keys(
        results.columns(),
        "path instance n method time_limit iteration_limit stall_limit seed target ranks trial cost gap iterations",
        "seconds time_to_target time_to_best iterations_to_best stop_reason",
    )
    assert_keys(results.trace_columns(), "path instance trial rank seconds iteration cost")

    with h5py.File("runs/relinking.h5", locking=False) as file:
        assert_keys(file.attrs, "format format_version status ranks written computed_bound processor_seconds")
        assert_keys(file["settings"].attrs, "method iterations seed trials target_cost")
        assert_keys(
            file["environment"].attrs, "qap_mpi python numpy h5py hdf5 vector_path width machine processor host"
        )
        assert_keys(file["instance"].attrs, "name n digest maximize best_known lower_bound gilmore_lawler")
        assert_keys(file["instance"], "A B")
        assert_keys(
            file["trials"].dtype.names, "trial ranks cost permutation stop_reason iterations seconds time_to_target"
        )
        assert_keys(
            file["ranks"].dtype.names,
            "trial rank cost permutation stop_reason iterations seconds construction_seconds local_search_seconds",
            "best_iteration moves completed_iterations stall_start stream_state",
        )
        assert_keys(file["trace"].dtype.names, "trial rank seconds iteration cost")
        assert_keys(file["elite"].dtype.names, "trial rank cost permutation")


def main():
    warnings.simplefilter("ignore")  # the notes on what was read
    for name, text in FILES.items():
        Path(name).write_text(text)

    solve_from_python()
    watch_progress()
    choose_methods()
    run_own_methods()
    pass_other_objects()
    give_rules_in_python()
    replace_scipy()
    load_files()

    read_tables()
    generate_and_look_up()
    run_and_verify()
    plan_layouts()
    place_ranks()
    match_graphs()
    run_a_campaign()
    report_and_plot()
    read_result_files()
    print("all there")


if __name__ == "__main__":
    main()

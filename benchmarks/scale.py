"""Many ranks, many trials and many files."""

import shutil
import signal
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.common import COMMAND, Options, launcher, run_measured, show


def many_trials(options: Options) -> None:
    rows = []
    for per_trial, trials in ((1, 1), (1, 10_000), (64, 300)):
        budget = ["--iterations", 20 * per_trial, "--trials", trials, "--ranks-per-trial", per_trial]
        answer, memory, seconds = run_measured(64, "nug30", "--method", "grasp", "--target", "none", *budget)
        rows.append([trials, per_trial, f"{memory:.0f}", f"{answer['bytes'] / 1e6:.2f}", f"{seconds:.0f}"])
    show(["trials on 64 ranks", "ranks each", "rank 0 MB", "file MB", "s"], rows)


def signals(options: Options) -> None:
    rows = []
    for ranks in (2, 32):
        delays = [_delay(ranks, number) for number in (signal.SIGTERM, signal.SIGINT, signal.SIGUSR1)]
        rows.append([ranks, *(f"{delay:.2f}" for delay in delays)])
    show(["ranks", "s from SIGTERM to exit", "SIGINT", "SIGUSR1"], rows)


def _delay(ranks: int, number: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "r.h5")
        command = [*launcher(ranks), *COMMAND, "run", "tai100a", "-o", str(path)]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
            while not path.exists() and process.poll() is None:
                time.sleep(0.1)
            start = time.perf_counter()
            process.send_signal(number)
        return time.perf_counter() - start


def signals_in_set_up(options: Options) -> None:
    """Show the seconds from a SIGTERM to the exit, at several moments of the start of a run of n = 5,000."""
    moments = (1, 2, 3, 6, 10)
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        rng = np.random.default_rng(1001)
        for name in ("A.npy", "B.npy"):
            upper = np.triu(rng.integers(1, 100, (5000, 5000), np.int8), 1)
            np.save(Path(folder, name), upper + upper.T)
        for choice in ("--method auto", "--method grasp", "--apart 1,2=3"):
            delays = [_delay_at(moment, choice.split(), folder) for moment in moments]
            rows.append([choice, *(f"{delay:.2f}" for delay in delays)])
    show(["s to exit after a SIGTERM at", *(f"{moment} s" for moment in moments)], rows)


def _delay_at(moment: float, choice: list[str], folder: str) -> float:
    problem = ["--flow", "A.npy", "--distance", "B.npy"]
    command = [*COMMAND, "run", *problem, *choice, "--time", "30", "-o", "r.h5", "--force"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        time.sleep(moment)
        if process.poll() is not None:
            raise RuntimeError(f"the run with {' '.join(choice)} ended before the signal")
        start = time.perf_counter()
        process.send_signal(signal.SIGTERM)
    return time.perf_counter() - start


def many_files(options: Options) -> None:
    with tempfile.TemporaryDirectory() as folder:
        run = [*COMMAND, "run", "sko100a", "--time", "0.05", "--trials", "10", "-o", f"{folder}/0.h5"]
        subprocess.run(run, capture_output=True, check=True)
        for copy in range(1, 1000):
            shutil.copy(f"{folder}/0.h5", f"{folder}/{copy}.h5")
        start = time.perf_counter()
        subprocess.run([*COMMAND, "report", folder], capture_output=True, check=True)
        print(f"report on 1,000 files of sko100a, 10 trials each: {time.perf_counter() - start:.1f} s")

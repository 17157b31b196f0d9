"""Runs at scale: many trials, many result files, and signals to many ranks or to a large problem."""

import shutil
import signal
import subprocess
import tempfile
import time
from pathlib import Path

import h5py
import numpy as np

from benchmarks.commands import command_of, launcher, run_measured
from benchmarks.options import Options
from benchmarks.tables import formatted, show


def many_trials(options: Options) -> None:
    """Show how the memory of rank 0 and the result file grow with the trials and their ranks."""
    rows = []
    for ranks_per_trial, trials in ((1, 1), (1, 10_000), (64, 300)):
        budget = ["--iterations", 20 * ranks_per_trial, "--trials", trials, "--ranks-per-trial", ranks_per_trial]
        run = run_measured(64, "nug30", "--method", "grasp", "--target", "none", *budget)
        figures = [f"{run.megabytes:.0f}", f"{run.file_bytes / 1e6:.2f}", f"{run.seconds:.0f}"]
        rows.append([trials, ranks_per_trial, *figures])
    show(["trials on 64 ranks", "ranks each", "rank 0 MB", "file MB", "s"], rows)


def signals(options: Options) -> None:
    """Show the seconds from each signal to the exit."""
    rows = []
    for ranks in (2, 32):
        delays = [_delay(ranks, number) for number in (signal.SIGTERM, signal.SIGINT, signal.SIGUSR1)]
        rows.append([ranks, *formatted(delays, ".2f")])
    show(["ranks", "s from SIGTERM to exit", "SIGINT", "SIGUSR1"], rows)


def _delay(ranks: int, number: int) -> float:
    """Return the seconds that a run takes to exit, on a signal after its first checkpoint."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "r.h5")
        command = [*launcher(ranks), *command_of(), "run", "tai100a", "-o", str(path)]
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
            rows.append([choice, *formatted(delays, ".2f")])
    show(["s to exit after a SIGTERM at", *(f"{moment} s" for moment in moments)], rows)


def _delay_at(moment: float, choice: list[str], folder: str) -> float:
    """Return the seconds that a run takes to exit, on a SIGTERM so long after its start."""
    problem = ["--flow", "A.npy", "--distance", "B.npy"]
    command = [*command_of(), "run", *problem, *choice, "--time", "30", "-o", "r.h5", "--force"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        time.sleep(moment)
        if process.poll() is not None:
            raise RuntimeError(f"the run with {' '.join(choice)} ended before the signal")
        start = time.perf_counter()
        process.send_signal(signal.SIGTERM)
    return time.perf_counter() - start


def many_files(options: Options) -> None:
    """Print the time of a report on many result files."""
    with tempfile.TemporaryDirectory() as folder:
        first = f"{folder}/0.h5"
        run = [*command_of(), "run", "sko100a", "--time", "0.05", "--trials", "10", "-o", first]
        subprocess.run(run, capture_output=True, check=True)
        for seed in range(1, 1000):
            copy = shutil.copy(first, f"{folder}/{seed}.h5")
            # A report counts the trials of one seed once, so each copy gets its own.
            with h5py.File(copy, "r+") as file:
                file["settings"].attrs["seed"] = seed
        start = time.perf_counter()
        subprocess.run([*command_of(), "report", folder], capture_output=True, check=True)
        print(f"report on 1,000 files of sko100a, 10 trials each: {time.perf_counter() - start:.1f} s")

"""What `run --estimate` says of the proof that it has sampled."""

import math
from typing import Any

from qap_mpi.results.result import Result
from qap_mpi.search.reports import Forecast
from qap_mpi.text import counted, duration, size_text

_RANKS_OF_A_JOB = 32  # as in slurm/run.sbatch


def estimate_as_json(result: Result) -> dict[str, Any] | None:
    """Return the estimate's fields. JSON has no infinity, so null stands for it."""
    if result.estimate is None:
        return None
    fields = result.estimate._asdict()
    for name, value in fields.items():
        if value == math.inf:
            fields[name] = None
    return fields


def estimate_facts(result: Result) -> dict[str, object]:
    """Return the lines with which the summary begins, if an estimate was asked for."""
    if not result.settings.estimate:
        return {}
    forecast = result.estimate
    if forecast is None:
        return {"estimate": f"none: the run was stopped ({result.stop_reason}) before the sampling had ended"}
    if result.optimal_by == "proof":
        return {"estimate": f"not needed: the sampling was itself the proof, in {duration(forecast.likely)}"}

    lines: dict[str, object] = {"estimate": _time_text(forecast), "in a job": _job_text(forecast, result.ranks)}
    if forecast.certificate_bytes is not None and math.isfinite(forecast.certificate_bytes):
        lines["to certify"] = f"a certificate would take about {size_text(forecast.certificate_bytes)}"
    return lines


def _time_text(forecast: Forecast) -> str:
    if forecast.likely == math.inf:
        return f"the proof takes at least {duration(forecast.low)} of processor time, and its end is out of sight"
    span = f"at least {duration(forecast.low)}"
    if forecast.high < math.inf:
        span = f"{duration(forecast.low)} to {duration(forecast.high)}"
    text = f"the proof takes about {duration(forecast.likely)} of processor time ({span})"
    if forecast.nodes < math.inf:
        text += f", in about {counted(int(float(f'{forecast.nodes:.2g}')), 'node')}"
    return f"{text}, by {forecast.bound_name}"


def _job_text(forecast: Forecast, ranks: int) -> str:
    """Return the time on this run's ranks if it has several, and on those of a usual job."""
    if forecast.bound_name == "enumeration":
        return "no faster, since one rank lists the layouts"
    words = "about"
    seconds = forecast.likely
    if seconds == math.inf:
        words = "at least"
        seconds = forecast.low
    times = [f"{duration(seconds / count)} on {count} ranks" for count in sorted({ranks, _RANKS_OF_A_JOB} - {1})]
    return f"{words} {', or '.join(times)} (an extrapolation: the time divided by the ranks)"

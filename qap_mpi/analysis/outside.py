"""Published figures, or another program's runs, from a table with a row for each."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from qap_mpi.analysis.groups import Group, by_instance
from qap_mpi.errors import InputError
from qap_mpi.io.options import Reading
from qap_mpi.io.sheet import EMPTY, Sheet
from qap_mpi.io.tables.read import read_sheet
from qap_mpi.text import counted, some

_COLUMNS = dict(algorithm="method", config="method", configuration="method", best_cost="cost", time_s="seconds")


def add_others(groups: Sequence[Group], path: Path) -> list[str]:
    """Each instance's first group gets the gap and the seconds of each row, by method. Returns notes."""
    sheet, notes = read_sheet(path, Reading(role="results")), []
    if not isinstance(sheet, Sheet):
        raise InputError(f"{path}: must be a table")
    sheet = sheet[sheet.kinds.any(axis=1)]
    names, body = [_COLUMNS.get(x.casefold(), x.casefold()) for x in (sheet.row(0) if len(sheet) else ())], sheet[1:]
    used = [name for name in ("instance", "method", "cost", "gap", "seconds") if names.count(name) == 1]
    if used[:2] != ["instance", "method"] or ("cost" in used) == ("gap" in used) or not len(body):
        wanted = "the columns instance, method, and cost or gap (in percent), and rows below them"
        raise InputError(f"{path}: line 1: needs {wanted}, but has {some(names, 10) or 'nothing'}")
    body[:, [names.index(name) for name in used[:3]]].check_filled()
    numbers = body[:, [names.index(name) for name in used[2:]]]
    values = np.where(numbers.kinds == EMPTY, np.nan, numbers.numbers(None, numbers.kinds == EMPTY))
    if not np.isfinite(values[:, 0]).all():
        raise InputError(f"{body.place(int(np.isfinite(values[:, 0]).argmin()))}: the {used[2]} must be finite")
    instances = {name.casefold(): same for name, same in by_instance(groups).items()}
    unknown, too_good, late = dict[str, None](), dict[str, None](), 0
    for row, (instance, method) in enumerate(zip(*(body.column(names.index(name)) for name in used[:2]), strict=True)):
        value, seconds = float(values[row, 0]), float(values[row, -1]) if "seconds" in used else np.nan
        if any(group.label == method for group in groups):
            raise InputError(f"{body.place(row)}: {method} is also the label of runs in the result files")
        if (same := instances.get(instance.casefold()) or instances.get(Path(instance).stem.casefold())) is None:
            unknown[instance] = None
        elif seconds > (same[0].at or np.inf):
            late += 1
        else:
            gap = same[0].gap(value) if "cost" in used else value
            too_good |= {instance: None} if (gap or 0) < 0 else {}
            same[0].others.setdefault(method, []).append((gap, None if np.isnan(seconds) else seconds))
    notes += [f"left out {some(list(unknown))}, for which there are no result files"] * bool(unknown)
    notes += [f"has a negative gap for {some(list(too_good))}; does it count costs as we do?"] * bool(too_good)
    notes += [f"left out {counted(late, 'row')} with more seconds than --at"] * bool(late)
    unused = [name for name in names if name and name not in used]
    notes += [f"left out the columns {', '.join(unused)}"] * bool(unused)
    notes += ["has no seconds, so its figures count whatever --at is"] * bool(groups[0].at and "seconds" not in used)
    return [f"{path}: {note}" for note in notes]

"""The account of a reading: which tables were read, and what was left out of them."""

from collections.abc import Iterable, Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any

from qap_mpi.io import headers
from qap_mpi.io.sheet import Sheet
from qap_mpi.text import some


@dataclass
class Account:
    """What was read and what was left out. It is stored in result files, so it holds no text of comments or titles."""

    inputs: list[dict[str, Any]] = field(default_factory=list)
    # For each source and thing that was left out of it, whether that might have been data.
    omissions: dict[tuple[str, str], bool] = field(default_factory=dict)
    options_used: set[str] = field(default_factory=set)
    # For each source, what came of it in a few words. A refusal shows this beside each of its options.
    outcomes: dict[str, str] = field(default_factory=dict)
    # One file may serve several roles, so its spare columns and sheets are known only at the end.
    _spare: dict[str, dict[str, bool]] = field(default_factory=dict)
    _used: set[tuple[str, str]] = field(default_factory=set)

    @property
    def left_out(self) -> list[str]:
        """Return a line for each thing that was left out."""
        return [f"{source}: {what}" for source, what in self.omissions]

    @property
    def notes(self) -> list[str]:
        """Return a sentence for each thing that was left out although it might have been data."""
        doubtful = [omission for omission, might_be_data in self.omissions.items() if might_be_data]
        return [f"{source}: left out {what}" for source, what in doubtful]

    def add_input(self, role: str, source: str, form: str, columns: Mapping[str, str] | None = None) -> None:
        """Record a table that was read, with its form and the roles of its columns."""
        self.inputs.append({"role": role, "source": source, "form": form, "columns": dict(columns or {})})

    def leave_out(self, source: str, what: str, might_be_data: bool = False) -> None:
        """Record something that was left out. If it might be data, the user gets a note."""
        self.omissions[source, what] = might_be_data

    def leave_out_rows(self, rows: Sheet, what: str, might_be_data: bool = False) -> None:
        """Record these rows, if there are any, by their line numbers alone."""
        if len(rows) == 0:
            return

        lines = rows.cells.lines[rows.rows].tolist()
        numbers = some([str(line) for line in lines])
        noun = rows.cells.line_name
        if len(rows) > 1:
            noun += "s"
        self.leave_out(rows.source, f"{what}, {noun} {numbers}", might_be_data)

    def divide(self, source: str, used: Iterable[str], spare: Iterable[str], was_chosen: bool) -> None:
        """Record which columns or sheets one role uses. Spare ones might be data, unless an option chose."""
        self._used.update((source, name) for name in used)
        known = self._spare.setdefault(source, {})
        for name in spare:
            known[name] = known.get(name, True) and not was_chosen

    def close(self) -> None:
        """Leave out the columns and sheets that no role has used."""
        for source, known in self._spare.items():
            spare = [name for name in known if (source, name) not in self._used]
            if not spare:
                continue
            what = ", ".join(spare)
            might_be_data = any(known[name] for name in spare)
            if might_be_data and headers.find_all("size", spare):
                what += "; --size COLUMN takes the facilities' sizes, and --capacity COLUMN the locations'"
            self.leave_out(source, what, might_be_data)
        self._spare = {}

    def copy(self) -> "Account":
        """Return an independent copy, on which a reading can be tried."""
        return deepcopy(self)

    def become(self, other: "Account") -> None:
        """Take over a copy on which a reading has succeeded."""
        vars(self).update(vars(other))

    def as_data(self) -> dict[str, Any]:
        """Return the account as it is stored in a result file."""
        return {"inputs": self.inputs, "left_out": self.left_out, "notes": self.notes}

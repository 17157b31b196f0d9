"""The reading options at work on one table, and the words in which a message advises one."""

import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from qap_mpi.errors import InputError, suggestion
from qap_mpi.io.account import Account
from qap_mpi.io.refusal import Choice
from qap_mpi.options import READING_OPTIONS, ReadingOptions

ROLES = ("flow", "distance", "linear")
_PER_ROLE = {option for option, declared in READING_OPTIONS.items() if declared.kind == "per role"}
FOR_EVERY_TERM = {*_PER_ROLE, "flow_format", "distance_format", "undirected", "metric"}


@dataclass(frozen=True)
class Reading(ReadingOptions):
    """The options, and what is being read at present."""

    role: str = "flow"
    maximize: bool = False
    only_draws: bool = False  # coordinates beside links
    has_fixed: bool = False
    has_sizes: bool = False
    takes_weights: bool = False  # of a graph's vertices, as their sizes
    capacity_column: str | None = None  # empty if none is to be used
    unit_costs_sheet: str | None = None
    is_match: bool = False
    directed: bool = False
    has_other_tables: bool = False
    is_object: bool = False
    is_further_term: bool = False
    account: Account = field(default_factory=Account)

    def __post_init__(self) -> None:
        for option, declared in READING_OPTIONS.items():
            given = getattr(self, option) if declared.choices else None
            for value in () if given is None else _by_role(given).values() if option in _PER_ROLE else [given]:
                if value not in declared.choices:
                    named, hint = declared.metavar.replace("|", ", "), suggestion(str(value), declared.choices)
                    raise InputError(f"{option} is {value!r}, but must be one of {named}{hint}")
        if self.objective is not None and (type(self.objective) is not int or self.objective < 1):
            raise InputError(f"objective is {self.objective!r}, but must be a whole number from 1")
        if self.floor_distance is not None and not re.fullmatch(r"\d+\.?\d*|\.\d+", str(self.floor_distance)):
            raise InputError(f"floor_distance is {self.floor_distance!r}, but must be a number from 0")
        try:
            "".encode(self.encoding or "utf-8")
        except (LookupError, TypeError):
            raise InputError(f"unknown encoding {self.encoding!r}") from None

    @property
    def reads_links(self) -> bool:
        """Whether a pair that is not listed has the value 0: flows, and the second of two graphs to match."""
        return self.role == "flow" or (self.role == "distance" and self.maximize)

    @property
    def says_empty_is_zero(self) -> bool:
        """Of locations, only if the option cannot have been meant for the flows."""
        is_own = self.reads_links or self.role == "linear" or f"{self.role}=" in str(self.empty_cells)
        return self.get("empty_cells") == "zero" and (is_own or "empty_cells" not in self.account.options_used)

    def get(self, option: str) -> Any:
        """Its value for the present role. `columns`, `sheet` and `format` stand for that role's own option."""
        if option in _PER_ROLE:
            values = {} if getattr(self, option) is None else _by_role(getattr(self, option))
            return values.get(self.role, values.get(""))
        return getattr(self, self._name(option), None)

    def use(self, option: str) -> Any:
        """As `get`, for a step that acts on it."""
        self.account.options_used.add(self._name(option))
        return self.get(option)

    def _name(self, option: str) -> str:
        return f"{self.role}_{option}" if option in ("columns", "sheet", "format") else option

    def choice(self, meaning: str, **options: Any) -> Choice:
        """Return a reading of the present table, with the options that select it for this table alone."""
        own = {}
        for option, value in options.items():
            if option in _PER_ROLE and self.has_other_tables:
                value = f"{self.role}={value}"
            own[self._name(option)] = value
        return Choice(meaning, own)

    def advice(self, option: str, value: str) -> str:
        """As `flag`, for a value that `advice.py` tries before a user sees it."""
        own = f"{self.role}={value}" if option in _PER_ROLE else value
        self.account.offers[text := self.flag(option, value)] = {self._name(option): own}
        return text

    def flag(self, option: str, value: str) -> str:
        """What to type, so that it changes the reading of this table alone."""
        value = f"{self.role}={value}" if option in _PER_ROLE and self.has_other_tables else value
        if self.is_object:
            return f"load(..., {self._name(option)}={value!r})"
        return f"--{self._name(option).replace('_', '-')} {shlex.quote(value)}"

    def apart(self) -> "Reading":
        """For a further table: only the options on how text is saved hold, and the account is new."""
        return Reading(encoding=self.encoding, decimal=self.decimal, strict=self.strict, role="")

    def note(self, text: str) -> None:
        self.account.notes.append(text)

    def chosen_objective(self, count: int, source: str) -> int:
        """Which of a file's flows to take, from 0."""
        if (objective := self.use("objective")) is None and count > 1:
            raise InputError(f"{source}: holds {count} flows for the same facilities; choose one with --objective K")
        if (objective or 1) > count:
            raise InputError(f"{source}: --objective is {objective}, but the file has only {count}")
        return (objective or 1) - 1

    def close(self) -> None:
        """Complete the account, and refuse options that had no effect and, if strict, any note."""
        self.account.close()
        for option, declared in READING_OPTIONS.items():
            value, needs = getattr(self, option), declared.needs
            is_given = value is not None and value is not False and (option, value) != ("objective", 1)
            if needs and is_given and option not in self.account.options_used:
                read = "; ".join(f"{each['source']}: {each['form']}" for each in self.account.inputs)
                raise InputError(f"--{option.replace('_', '-')} applies only to {needs}, but this was read: {read}")
        for column in listed(self.skip_columns):
            if f"skip_columns {column}" not in self.account.options_used:
                raise InputError(f"--skip-columns {column}: no table has that column")
        if self.strict and self.account.notes:
            raise InputError(f"{self.account.notes[0]} (--strict refuses whatever needs a note)")


def listed(given: str | Sequence[str | int] | None) -> list[str]:
    return [str(item).strip() for item in (given.split(",") if isinstance(given, str) else given or ())]


def _by_role(given: object) -> dict[str, str]:
    """A value for all roles has the key ""."""
    parts = [(part.strip() or part).rpartition("=") for part in str(given).split(",")]
    values = {role: value for role, _, value in parts}
    return values if values.keys() <= {"", *ROLES} and len(values) == len(parts) else {"": str(given)}

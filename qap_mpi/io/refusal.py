"""A refusal as data: its place, its cause, and the readings that a user may choose from."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from qap_mpi.errors import InputError


@dataclass(frozen=True)
class Choice:
    """One way to read a table, with the options that select it.

    Attributes
    ----------
    meaning : str
        The reading in words, such as "an edge list".
    options : mapping
        Keywords of `load` with their values, such as {"flow_format": "edges"}. A switch has the value True.
    gives : str
        What came of trying the options, such as "3 facilities and 3 flows, 8 in all".
    """

    meaning: str
    options: Mapping[str, Any]
    gives: str = ""

    def as_flags(self) -> str:
        """Return the options as they are typed on a command line."""
        words = []
        for name, value in self.options.items():
            words.append("--" + name.replace("_", "-"))
            if value is not True:
                words.append(shlex.quote(str(value)))
        return " ".join(words)

    def as_keywords(self) -> str:
        """Return the options as they are written in Python."""
        keywords = ", ".join(f"{name}={value!r}" for name, value in self.options.items())
        return f"load(..., {keywords})"


class Refusal(InputError):
    """An input that is not read, because it has several readings or none.

    If all of its choices turn out to give the same, nothing is open, and the input is read after all.

    Parameters
    ----------
    place : str
        The file, and the line or cell if there is one.
    cause : str
        What was expected and what was found, or what is open.
    choices : sequence of Choice
        The readings that remain. `qap_mpi.io.trying` tries each before a user sees it.
    in_python : bool
        Whether the table is a Python object, so that options are shown as keywords.
    """

    def __init__(self, place: str, cause: str, choices: Sequence[Choice] = (), in_python: bool = False) -> None:
        self.place = place
        self.cause = cause
        self.choices = tuple(choices)
        self.in_python = in_python
        super().__init__(self._message())

    def __reduce__(self) -> tuple[Any, ...]:
        # A refusal travels between ranks and processes.
        return type(self), (self.place, self.cause, self.choices, self.in_python)

    def _message(self) -> str:
        """Return the place and the cause, followed by an offer of each choice."""
        message = f"{self.place}: {self.cause}"
        if not self.choices:
            return message
        offers = "; or ".join(map(self._offer, self.choices))
        if message.endswith("?"):
            return f"{message} If not, say {offers}"
        return f"{message}. Say {offers}"

    def _offer(self, choice: Choice) -> str:
        """Return what to type for a choice, what it means, and what it gives if it was tried."""
        options = choice.as_keywords() if self.in_python else choice.as_flags()
        if choice.gives:
            return f"{options} for {choice.meaning} ({choice.gives})"
        return f"{options} for {choice.meaning}"


class Misfit(Refusal):
    """An input that does not fit the form it seems to have. Its choices are ways on, of which none need be meant."""

"""A way to read a table, and how strong the case for it is."""

from collections.abc import Callable
from enum import IntEnum, auto
from typing import NamedTuple

from qap_mpi.errors import InputError
from qap_mpi.io.table import Table


class Evidence(IntEnum):
    """From the weakest to the strongest."""

    NONE = auto()
    HINT = auto()  # two columns of whole numbers
    SHAPE = auto()  # a square of numbers
    NAMES = auto()  # two columns of names
    HEADER = auto()  # words such as from and to, or x and y
    LABELS = auto()  # the rows are named as the columns are
    STATED = auto()  # by the format's specification
    OPTION = auto()


class Proposal(NamedTuple):
    form: str  # as a message names it
    option: str  # the value of --flow-format or --distance-format that selects it
    evidence: Evidence
    read: Callable[[], Table]  # tells the account what it uses; an error in it is final
    is_rival: bool = False  # likely enough to deserve a note if another proposal wins


class Declined(InputError):
    """The cells do not fit the form, though this much speaks for it. `hint` may end another form's refusal."""

    def __init__(self, message: str = "", evidence: Evidence = Evidence.NONE, hint: str = "") -> None:
        super().__init__(message)
        self.evidence, self.hint = evidence, hint

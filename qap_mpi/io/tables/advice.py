"""Advice is tried before it is given. What does not work is taken out of the message."""

import re
from collections.abc import Callable
from dataclasses import replace

from qap_mpi.errors import InputError
from qap_mpi.io.account import Account
from qap_mpi.io.options import FOR_EVERY_TERM, Reading
from qap_mpi.io.table import Table
from qap_mpi.io.tables.proposal import Declined
from qap_mpi.matrices.basics import MAX_SIZE

_WITHIN_CLAUSE = r"(?:(?!; |\. ).)*"

Read = Callable[[Reading], Table]


def read_with_advice(read: Read, reading: Reading) -> Table:
    notes, first_note = reading.account.notes, len(reading.account.notes)
    try:
        table = read(reading)
    except InputError as error:
        message, works = _with_tried_advice(str(error), read, reading, describe=True)
        if isinstance(error, Declined) and not (works or reading.is_object or reading.is_further_term):
            message += "; --separator, --skip-columns and --labels say how a table is laid out"
        raise InputError(message) from None
    if table.values.shape[0] <= MAX_SIZE:  # a note is not worth reading a large graph twice
        notes[first_note:] = [_with_tried_advice(note, read, reading, describe=False)[0] for note in notes[first_note:]]
    return table


def _pattern(offer: str) -> str:
    """Not as the beginning of a longer one."""
    return rf"{re.escape(offer)}(?![\w=]|,\S)"


def _offers_in(message: str, reading: Reading) -> list[str]:
    return [text for text in reading.account.offers if re.search(_pattern(text), message)]


def _with_tried_advice(message: str, read: Read, reading: Reading, describe: bool) -> tuple[str, bool]:
    """And whether any is left."""
    works = False
    for text in _offers_in(message, reading):
        found, offer = _tried(text, read, reading, further=2), _pattern(text)
        if found is None:
            clause = rf"(?:; |\. ){_WITHIN_CLAUSE}{offer}{_WITHIN_CLAUSE}"
            message = re.sub(clause, "", re.sub(rf" or {offer}|{offer} or ", "", message))
        elif describe:
            height, width = found[1].values.shape
            described = f"{found[0]} (which reads {height:,} x {width:,}: {found[1].form})"
            message = described.join(re.split(offer, message))
        works = works or found is not None
    return message, works


def _tried(text: str, read: Read, reading: Reading, further: int) -> tuple[str, Table] | None:
    """The option with any further ones that its own refusal advises, and what they read."""
    if reading.is_further_term and not reading.account.offers[text].keys() <= FOR_EVERY_TERM:
        return None
    changed = replace(reading, account=Account(), **reading.account.offers[text])  # type: ignore[arg-type]
    try:
        return text, read(changed)
    except InputError as error:
        offers = _offers_in(str(error), changed) if further else []
    for offer in offers:
        is_new = not changed.account.offers[offer].keys() & reading.account.offers[text].keys()
        if is_new and (found := _tried(offer, read, changed, further - 1)):
            return f"{text} {found[0]}", found[1]
    return None

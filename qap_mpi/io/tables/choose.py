"""Step 3. The one place that decides which form a table has."""

from dataclasses import replace

from qap_mpi.errors import InputError
from qap_mpi.io import headers
from qap_mpi.io.account import check_faults
from qap_mpi.io.options import Reading
from qap_mpi.io.sheet import DASH, NUMBER, Sheet, kind_of
from qap_mpi.io.table import Table
from qap_mpi.io.tables.edges import propose_edges
from qap_mpi.io.tables.extent import table_within, without_skipped_columns
from qap_mpi.io.tables.matrix import propose_matrix
from qap_mpi.io.tables.proposal import Declined, Proposal
from qap_mpi.io.tables.sites import propose_sites

_FORMS = {
    "matrix": (propose_matrix,),
    "edges": (propose_edges,),
    "pairs": (propose_edges,),
    "links": (propose_matrix, propose_edges),
    "coordinates": (propose_sites,),
    None: (propose_matrix, propose_edges, propose_sites),
}


def chosen_table(sheet: Sheet, reading: Reading) -> Table:
    """An option leaves one form to ask. Otherwise the best evidence wins, be it that of a form that declines."""
    if reading.role == "linear":
        sheet = sheet.with_kind(sheet.bans(), NUMBER)
    if reading.get("format") == "links" and kind_of(word := str(reading.no_link or 0).casefold()) != NUMBER:
        sheet = sheet.with_kind(sheet.holds({word}), DASH)
    table = without_skipped_columns(table_within(sheet, reading), reading)
    if reading.role == "linear" and reading.linear_format is None and _lists_pairs(table):
        reading = replace(reading, linear_format="pairs")
    proposals: list[Proposal] = []
    reasons: list[Declined] = []
    unasked = "matrix" if reading.role == "linear" else "links" if reading.is_match else None
    for propose in _FORMS[reading.use("format") or unasked]:
        try:
            proposals.append(propose(table, reading))
        except Declined as reason:
            reasons.append(reason)
    proposals.sort(key=lambda proposal: -proposal.evidence)
    against = max((reason for reason in reasons if str(reason)), key=lambda reason: reason.evidence, default=None)
    if not proposals or (against is not None and against.evidence > proposals[0].evidence):
        check_faults(sheet)
        raise Declined(f"{against}{''.join(reason.hint for reason in reasons if reason is not against)}")
    best, *others = proposals
    for other in others:
        mine, theirs = (reading.advice("format", proposal.option) for proposal in (best, other))
        if other.evidence == best.evidence:
            raise InputError(f"{table.place(0)}: could be {best.form} or {other.form}; say {mine} or {theirs}")
        if other.is_rival:
            reading.note(f"{table.source}: was read as {best.form}; {theirs} reads it as {other.form}")
    return best.read()


def _lists_pairs(table: Sheet) -> bool:
    """Of a facility and a location, with a cost."""
    if table.width != 3:
        return False
    is_named = [headers.find(noun, table.row(0)) for noun in ("facility", "location")] == [0, 1]
    has_names = (table[1:] if len(table) > 1 else table).wordy.tolist() == [True, True, False]
    return has_names or (is_named and headers.find("location", table.row(0)[2:]) is None)

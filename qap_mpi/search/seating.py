"""Seating: giving each item a place of the kind that it wishes for, as long as such places are left."""

import numpy as np

from qap_mpi.matrices.basics import Array


def seats(wished: Array, offered: Array) -> tuple[Array, Array]:
    """Return for each wish the index of its place among those offered, and whether there is one for it.

    Both arrays list kinds of place, in rising order. The k-th wish for a kind gets the k-th place of that kind.

    Examples
    --------
    The wishes [3, 3, 5] among the places [2, 3, 5] give the indices [1, 2, 2], of which the second is not valid.
    """
    first_place = np.searchsorted(offered, wished, "left")
    end_of_places = np.searchsorted(offered, wished, "right")
    earlier_wishes = np.arange(len(wished)) - np.searchsorted(wished, wished, "left")
    places = first_place + earlier_wishes
    return places, places < end_of_places


def in_slots(sites: Array, first: Array, layout: Array) -> Array:
    """Return a slot for each facility, at its location in the layout where possible.

    `sites` has each slot's location, in rising order. Where a location has too few slots, the facilities listed in
    `first` get them before the others, and the surplus goes to slots that are left elsewhere.
    """
    must_wait = ~np.isin(np.arange(len(layout)), first)
    order = np.lexsort((must_wait, layout))
    slots, is_seated = seats(layout[order], sites)

    spare_slots = np.delete(np.arange(len(sites)), slots[is_seated])
    slots[~is_seated] = spare_slots[: np.count_nonzero(~is_seated)]
    return slots[np.argsort(order)]

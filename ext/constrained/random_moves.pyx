"""Random moves of a constrained layout: the proposals of simulated annealing, and the kicks between tabu searches."""

from libc.math cimport INFINITY, log

from .layout cimport NOBODY, ConstrainedLayout

cdef enum:
    PROPOSAL_WORK = 200  # estimated cycles
    HOPELESS_LOSS = 12   # in temperatures: its chance, exp(-12), is not worth a random number and a logarithm
    SHIFT_ODDS = 4       # where sizes differ, one in so many proposals for a full location overloads it by a shift

    # A proposal draws one of eight kinds of destination:
    #   0        any location
    #   1, 2     one close to the facility's own
    #   3, 4, 5  one close to a neighbour's
    #   6, 7     a neighbour's
    KINDS = 8
    ANYWHERE = 0
    FIRST_CLOSE_TO_A_NEIGHBOUR = 3
    FIRST_AT_A_NEIGHBOUR = 6

    # Many random moves are not allowed, so a kick makes more attempts than moves.
    ATTEMPTS_FOR_A_MOVE = 20
    ATTEMPTS_FOR_A_FACILITY = 4  # further ones under a limit on the moves, to hit the few facilities that have moved


def anneal_layout(ConstrainedLayout layout, int proposals, double temperature, double price_factor):
    """Multiply the prices by a factor, and then propose so many moves, each accepted by the Metropolis rule."""
    cdef int _, i, new, partner
    layout.overload.price *= price_factor
    layout.breaches.price *= price_factor
    with nogil:
        if not layout.fill_field():
            proposals = 0
        for _ in range(proposals):
            i = draw_mover(layout)
            new = draw_destination(layout, i)
            partner = draw_partner(layout, i, new)
            if new != layout.p[i] and is_accepted(layout, exact_change(layout, i, new, partner), temperature):
                layout.make_move(i, new, partner)
            if layout.monitor.spend(PROPOSAL_WORK):
                break
        layout.end_step()


def kick_layout(ConstrainedLayout layout, int moves):
    """Make up to so many random moves, whatever they cost, and forget the best layout.

    Under a limit on the moves, half as many facilities first return to their present locations, so that others can go.
    """
    cdef int attempts = ATTEMPTS_FOR_A_MOVE * moves
    cdef int returns = 0
    cdef int _, i, new, partner
    cdef bint is_return
    if layout.limits_moves() and moves > 0:
        returns = (moves + 1) // 2
        attempts += ATTEMPTS_FOR_A_FACILITY * layout.m

    for _ in range(attempts):
        if not layout.fill_field():
            break
        i = draw_mover(layout)
        is_return = returns > 0 and layout.moved > 0
        if is_return:
            new = layout.present[i]
        else:
            new = layout.stream.below(layout.n)
        partner = NOBODY
        if not layout.has_room(new, i):
            partner = layout.occupant[new]

        if moves > 0 and new != layout.p[i] and layout.move_change(i, layout.p[i], new, partner) < INFINITY:
            layout.make_move(i, new, partner)
            returns = max(returns - 1, 0)
            if not is_return:
                moves -= 1
    layout.best_cost = INFINITY
    layout.end_step()


cdef inline int draw_mover(ConstrainedLayout layout) noexcept nogil:
    """Return a random one of the facilities that have a choice of locations."""
    return layout.movers[layout.stream.below(layout.movers.shape[0])]


cdef inline int draw_destination(ConstrainedLayout layout, int i) noexcept nogil:
    """Return a location to propose for facility i. It is mostly near one that i has a flow with."""
    cdef int kind = layout.stream.below(KINDS)
    cdef int arcs = layout.starts[i + 1] - layout.starts[i]
    cdef int location = layout.p[i]
    cdef int neighbour
    if kind >= FIRST_CLOSE_TO_A_NEIGHBOUR and arcs > 0:
        neighbour = layout.others[layout.starts[i] + layout.stream.below(arcs)]
        location = layout.p[neighbour]
    if kind < FIRST_AT_A_NEIGHBOUR:
        location = layout.close_by[location, layout.stream.below(layout.close_by.shape[1])]
    if kind == ANYWHERE:
        location = layout.stream.below(layout.n)

    # Under a limit on the moves, half of the proposals for a facility that has moved would take it back.
    if kind & 1 and layout.limits_moves() and layout.p[i] != layout.present[i]:
        return layout.present[i]
    return location


cdef inline int draw_partner(ConstrainedLayout layout, int i, int location) noexcept nogil:
    """Return the facility at a location that i is to swap with, or NOBODY if i is to shift there."""
    cdef int partner = layout.occupant[location]
    if partner == NOBODY:
        return NOBODY
    layout.occupant[location] = layout.following[partner]  # the facilities at a location take turns
    if layout.has_room(location, i):
        return NOBODY
    if not layout.has_equal_sizes and layout.stream.below(SHIFT_ODDS) == 0:
        return NOBODY
    return partner


cdef inline double exact_change(ConstrainedLayout layout, int i, int new, int partner) noexcept nogil:
    """Return the change in cost and penalties of a move, or infinity if it is not allowed."""
    cdef double change = layout.move_change(i, layout.p[i], new, partner)
    if partner != NOBODY and change < INFINITY:
        layout.add_swap_corrections(i, partner, partner + 1)
        change += layout.corrections[partner]
        layout.corrections[partner] = 0
    return change


cdef inline bint is_accepted(ConstrainedLayout layout, double change, double temperature) noexcept nogil:
    """Return true for a gain, and for a loss with the probability exp(-change / temperature)."""
    if change < 0:
        return True
    return change < HOPELESS_LOSS * temperature and change < -temperature * log(layout.stream.uniform())

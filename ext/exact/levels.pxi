"""The levels of a depth-first search, one for each node on the path from the root, and their memory.

This file is a part of tree.pyx, which defines the terms.
"""

cimport cython
from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

from ..dense.matrices cimport Arena
from .node cimport QAP_FACILITIES, QAP_LOCATIONS, QAP_RLT, qap_node, qap_relaxations


cdef enum:
    FLOATS_IN_A_VECTOR = 16  # on the widest path
    LEAST_STRIDE_STEP = 8  # the loops need every stride to be a multiple of it
    SPARE_BYTES = 256  # after an array, since the loops read whole vectors
    NO_GAP_CLASS = -1


# The share of a gain that is certain. The bound has allowed for the rounding in the multipliers, and what is left is
# the rounding of the gain itself. That is a sum of at most m + n <= 576 terms, none negative, and so its relative error
# is below 600 * 2^-24. This allows for 4096 * 2^-24.
cdef double CERTAIN_SHARE = 1 - 2.0**-12


# The free facilities of a node, or its free locations.
cdef struct Side:
    int *items  # their numbers in the whole problem
    int *orbits  # equal for items that a symmetry of the node exchanges
    int *symmetries  # the numbers of the problem's symmetries that leave every placed item where it is
    int symmetry_count


# A node on the current path, and how far the search of its children has come.
cdef struct Level:
    qap_node node
    int depth
    Side sides[2]
    bint has_orbits  # some orbit has more than one item
    double bound  # the node's own, to which its gains add
    double floor  # the best bound of the node and its ancestors
    int *children  # their cells, in the order in which they are searched
    int child_count
    int next_child
    float *weights  # for each cell, a guess at the relative size of that child's subtree
    double share_per_weight  # a child's share of the whole tree, for each unit of its weight
    int gap_class  # under which the history will record the subtree, or NO_GAP_CLASS
    double nodes_before  # the totals when the subtree began
    double work_before


# A line of a node, and the number of its pairs that are not barred.
cdef struct Line:
    int number
    int open_pairs


cdef inline int line_count(const qap_node *node) noexcept nogil:
    """Return the number of lines to branch on. The columns count only if every location must be taken."""
    if node.m == node.n:
        return 2 * node.m
    return node.m


cdef inline int item_count(const qap_node *node, int side) noexcept nogil:
    if side == QAP_FACILITIES:
        return node.m
    return node.n


cdef inline int position_of(const Level *level, int cell, int side) noexcept nogil:
    """Return the cell's row for the side of the facilities, and its column for that of the locations."""
    if side == QAP_FACILITIES:
        return cell // level.node.stride
    return cell % level.node.stride


cdef inline int item_of(const Level *level, int cell, int side) noexcept nogil:
    """Return the whole problem's number for the cell's facility or location."""
    return level.sides[side].items[position_of(level, cell, side)]


cdef inline double child_floor(const Level *level, int cell) noexcept nogil:
    """Return the best bound that is known for a child before it is made."""
    return max(level.floor, level.bound + CERTAIN_SHARE * level.node.gains[cell])


cdef inline double child_share(const Level *level, int cell) noexcept nogil:
    """Return the share of the whole tree that a listed child is guessed to have."""
    return level.share_per_weight * level.weights[cell]


cdef inline void clear_gains(qap_node *node) noexcept nogil:
    memset(node.gains, 0, node.m * node.stride * sizeof(float))


cdef inline int rounded_up(int value, int step) noexcept nogil:
    return (value + step - 1) // step * step


cdef class ArrayOwner(Arena):
    """A part of the tree that has arrays of its own. They are aligned and zeroed, and live as long as it does."""

    cdef float *new_floats(self, size_t count) except NULL:
        return <float *>self.reserve(count * sizeof(float) + SPARE_BYTES)

    cdef int *new_ints(self, size_t count) except NULL:
        return <int *>self.reserve(count * sizeof(int) + SPARE_BYTES)


@cython.final
cdef class Levels(ArrayOwner):
    """The memory for a node at each depth. It is reserved once, so the search itself allocates nothing."""

    cdef Level *at  # by depth
    cdef int m, n  # of the whole problem
    cdef object form
    cdef const qap_relaxations *loops
    cdef int kind
    cdef int *open_pairs  # scratch memory, with an entry for each line

    @staticmethod
    cdef Levels create(form, const qap_relaxations *loops, int kind):
        cdef Levels levels = Levels()
        cdef int depth
        levels.form = form
        levels.loops = loops
        levels.kind = kind
        levels.m, levels.n = form.linear.shape
        levels.open_pairs = levels.new_ints(levels.m + levels.n)
        levels.at = <Level *>levels.reserve(levels.m * sizeof(Level))
        for depth in range(levels.m):
            levels.at[depth].depth = depth
            levels.reserve_node(&levels.at[depth])
            levels.reserve_lists(&levels.at[depth])
        return levels

    cdef int reserve_node(self, Level *level) except -1:
        """Set the sizes of a level's node, and cut all its matrices from one block, which is quicker to allocate."""
        cdef qap_node *node = &level.node
        node.m = self.m - level.depth
        node.n = self.n - level.depth
        node.stride = rounded_up(node.n, max(self.loops.lanes, LEAST_STRIDE_STEP))
        node.symmetric = self.form.is_symmetric

        cdef int flows = rounded_up(node.m * node.m, FLOATS_IN_A_VECTOR)
        cdef int square = node.stride * node.stride
        cdef int cells = (node.m + 1) * node.stride  # with a spare row, since making a child needs two rows of gains
        cdef int column_multipliers = 0
        if self.kind == QAP_RLT:
            column_multipliers = node.m * square

        node.a = self.new_floats(flows + 2 * square + 6 * cells + node.m * cells + 2 * column_multipliers)
        node.b = node.a + flows
        node.b_transposed = node.b + square
        node.linear = node.b_transposed + square
        node.barred = node.linear + cells
        node.relaxed = node.barred + cells
        node.gains = node.relaxed + cells
        level.weights = node.gains + cells
        node.prices = level.weights + cells
        node.rows = node.prices + cells
        node.columns = node.rows + node.m * cells
        node.columns_transposed = node.columns + column_multipliers
        return 0

    cdef int reserve_lists(self, Level *level) except -1:
        """Cut a level's lists of children, items, orbits and symmetries from one block."""
        cdef int n = level.node.n
        cdef int most_symmetries = self.form.images.shape[1]
        cdef int side_size = 2 * n + most_symmetries
        cdef int side
        level.children = self.new_ints(n + 2 * side_size)
        for side in range(2):
            level.sides[side].items = level.children + n + side * side_size
            level.sides[side].orbits = level.sides[side].items + n
            level.sides[side].symmetries = level.sides[side].orbits + n
        return 0

    cdef int load_root(self, const unsigned char[:, ::1] allowed) except -1:
        """Make the first level the whole problem, with these pairs allowed, and with multipliers of zero."""
        cdef Level *root = self.at
        cdef qap_node *node = &root.node
        cdef const float[:, ::1] a = self.form.a
        cdef const float[:, ::1] b = self.form.b
        cdef const float[:, ::1] linear = self.form.linear
        cdef int stride = node.stride
        cdef int i, j, cell, side

        # The multipliers are the end of the node's block, from the prices on.
        cdef float *end = node.columns_transposed + (node.columns_transposed - node.columns)
        memset(node.prices, 0, (end - node.prices) * sizeof(float))

        memcpy(node.a, &a[0, 0], self.m * self.m * sizeof(float))
        for i in range(self.n):
            for j in range(self.n):
                node.b[i * stride + j] = b[i, j]
                node.b_transposed[j * stride + i] = b[i, j]

        for i in range(self.m):
            for j in range(stride):
                cell = i * stride + j
                if j < self.n:
                    node.barred[cell] = not allowed[i, j]
                    node.linear[cell] = linear[i, j]
                    node.relaxed[cell] = 1.0 / self.n
                else:
                    node.barred[cell] = 1
                    node.linear[cell] = 0
                    node.relaxed[cell] = 0

        for side in range(2):
            node.free_sets[side] = ~<uint64_t>0
            for i in range(self.n):
                root.sides[side].items[i] = i
        return 0

    cdef void make_child_node(self, Level *level, int cell) noexcept nogil:
        """Fill the next level's node with the child that takes this cell. That is enough to bound the child."""
        cdef qap_node *child = &level[1].node
        cdef int row = position_of(level, cell, QAP_FACILITIES)
        cdef int column = position_of(level, cell, QAP_LOCATIONS)
        cdef int side, bit
        self.loops.make_child(&level.node, child, row, column, self.kind)
        for side in range(2):
            bit = item_of(level, cell, side) % 64  # only QPB reads the sets, and it has at most 64 items
            child.free_sets[side] = level.node.free_sets[side] & ~(<uint64_t>1 << bit)

    cdef void make_child(self, Level *level, int cell) noexcept nogil:
        """Fill the next level's node and its lists of free items with the child that takes this cell."""
        cdef int side, taken, i
        cdef const int *items
        cdef int *child_items
        self.make_child_node(level, cell)
        for side in range(2):
            taken = position_of(level, cell, side)
            items = level.sides[side].items
            child_items = level[1].sides[side].items
            for i in range(taken):
                child_items[i] = items[i]
            for i in range(taken + 1, item_count(&level.node, side)):
                child_items[i - 1] = items[i]

    cdef Line tightest_line(self, const qap_node *node) noexcept nogil:
        """Return the first of the lines that have the fewest open pairs."""
        cdef int *open_pairs = self.open_pairs
        cdef int *in_column = open_pairs + node.m
        cdef const float *barred = node.barred
        cdef int i, j, in_row, is_open
        memset(in_column, 0, node.n * sizeof(int))
        for i in range(node.m):
            in_row = 0
            for j in range(node.n):
                # Added as a number, since a branch here could not be predicted.
                is_open = barred[j] == 0
                in_row += is_open
                in_column[j] += is_open
            open_pairs[i] = in_row
            barred += node.stride

        cdef Line tightest
        tightest.number = 0
        tightest.open_pairs = open_pairs[0]
        for i in range(1, line_count(node)):
            if open_pairs[i] < tightest.open_pairs:
                tightest.number = i
                tightest.open_pairs = open_pairs[i]
        return tightest

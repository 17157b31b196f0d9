"""Random streams: Schrage's generator for GRASP's own choices, and SplitMix64 for the inner loops."""

cimport cython
from libc.stdint cimport int64_t, uint64_t

from ..vector cimport qap_index


# The steps of Schrage's generator between the starts of two streams. It is the period over the golden ratio, and
# coprime to the period, so any number of streams start almost evenly spaced.
STREAM_SPACING = 1327217887


def schrage_jump(state, steps):
    """Return the state of Schrage's generator after any number of steps: state * multiplier^steps, by the modulus."""
    cdef object multiplier = SCHRAGE_MULTIPLIER
    cdef object modulus = SCHRAGE_MODULUS
    return state * pow(multiplier, steps, modulus) % modulus


@cython.final
cdef class Stream:
    """The random numbers of one rank in one trial.

    Each iteration adds its own offset to Schrage's draws. The seeds 1, 2 and 3 then make unrelated choices, and a
    stream that runs into another's part of the short period does not repeat that stream's iterations.

    SplitMix64 starts anew in each iteration, from the iteration's number, so a checkpoint needs only `state`.
    """

    def __init__(self, seed, trial=0, rank=0, ranks=1):
        cdef object period = SCHRAGE_MODULUS - 1
        # The states are 1 .. period, since the generator would never leave 0.
        first_state = (seed - 1) % period + 1
        stream_number = trial * ranks + rank
        self.state = schrage_jump(first_state, stream_number * STREAM_SPACING)

        self.key = mix(<uint64_t>seed)
        self.key = mix(self.key + <uint64_t>trial)
        self.key = mix(self.key + <uint64_t>rank)
        self.begin_iteration(0)

    def seed(self):
        """Return 64 random bits, with which to seed another generator."""
        return self.bits()

    def draw(self):
        """Return the next value of Schrage's generator."""
        return self.step()

    cdef void begin_iteration(self, int64_t iteration) noexcept nogil:
        """Move to the random numbers of an iteration."""
        self.counter = mix(self.key + <uint64_t>iteration * GOLDEN_GAMMA)
        self.offset = self.bits()

    cdef void shuffle(self, qap_index *values, int count) noexcept nogil:
        """Fill `values` with 0 .. count - 1 in random order, by the inside-out shuffle of Fisher and Yates."""
        cdef int i, j
        for i in range(count):
            j = self.below(i + 1)
            values[i] = values[j]
            values[j] = i

    cdef int weighted(self, const double *weights, int count) noexcept nogil:
        """Return an index that is drawn in proportion to its weight, or 0 if no weight is positive."""
        cdef int i
        cdef double total = 0
        for i in range(count):
            total += weights[i]

        # If rounding leaves a remainder, the last index with a positive weight gets it.
        cdef double remaining = total * self.uniform()
        cdef int drawn = 0
        for i in range(count):
            if weights[i] > 0:
                drawn = i
                remaining -= weights[i]
                if remaining < 0:
                    break
        return drawn

# The interface of random.pyx, and the draws that inner loops inline.

cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t

from ..vector cimport qap_index


# These are macros so that the C compiler can replace the division by the modulus with a multiplication.
cdef extern from *:
    """
    #define SCHRAGE_MODULUS 2147483647
    #define SCHRAGE_MULTIPLIER 16807
    #define GOLDEN_GAMMA 0x9e3779b97f4a7c15ULL
    """
    const uint64_t SCHRAGE_MODULUS  # 2^31 - 1
    const uint64_t SCHRAGE_MULTIPLIER  # 7^5
    const uint64_t GOLDEN_GAMMA  # 2^64 over the golden ratio: the step of SplitMix64


cdef inline uint64_t mix(uint64_t x) noexcept nogil:
    """Return a hash of x: the output function of SplitMix64 (Steele, Lea and Flood 2014), in Vigna's form."""
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9ULL
    x = (x ^ (x >> 27)) * 0x94d049bb133111ebULL
    return x ^ (x >> 31)


@cython.final
cdef class Stream:
    # Schrage's generator.
    cdef public uint64_t state
    cdef uint64_t offset  # added to each of its draws in the current iteration

    # SplitMix64.
    cdef uint64_t key  # a hash of the seed, the trial and the rank
    cdef uint64_t counter

    cdef void begin_iteration(self, int64_t iteration) noexcept nogil
    cdef void shuffle(self, qap_index *values, int count) noexcept nogil
    cdef int weighted(self, const double *weights, int count) noexcept nogil

    cdef inline uint64_t step(self) noexcept nogil:
        """Return the next value of Schrage's generator."""
        self.state = self.state * SCHRAGE_MULTIPLIER % SCHRAGE_MODULUS
        return self.state

    cdef inline int choose(self, int count) noexcept nogil:
        """Return one of 0 .. count - 1, from Schrage's generator."""
        # The modulus has its lowest 31 bits set, so it also serves as their mask.
        cdef uint64_t fraction = (self.step() + self.offset) & SCHRAGE_MODULUS
        return <int>(fraction * <uint64_t>count >> 31)

    cdef inline uint64_t bits(self) noexcept nogil:
        """Return 64 random bits, from SplitMix64."""
        self.counter += GOLDEN_GAMMA
        return mix(self.counter)

    cdef inline int below(self, int count) noexcept nogil:
        """Return one of 0 .. count - 1. Scaling a fraction of 2^32 needs no division (Lemire 2019)."""
        cdef uint32_t fraction = <uint32_t>self.bits()
        return <int>(fraction * <uint64_t>count >> 32)

    cdef inline int other_than(self, int excluded, int count) noexcept nogil:
        """Return one of 0 .. count - 1 that is not `excluded`."""
        cdef int drawn = self.below(count - 1)
        if drawn >= excluded:
            drawn += 1
        return drawn

    cdef inline double uniform(self) noexcept nogil:
        """Return a number in [0, 1): as many random bits as a double holds, which is 53, over 2^53."""
        return <double>(self.bits() >> 11) / 9007199254740992.0

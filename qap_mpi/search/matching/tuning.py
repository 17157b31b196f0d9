"""The tuned numbers that several parts of the matching search share.

Gains and temperatures are in units of a typical matched edge.
"""

from typing import NamedTuple

import numpy as np


class LogRange(NamedTuple):
    """A range of positive values for a setting whose best value differs from graph to graph."""

    low: float
    high: float

    def draw(self, rng: np.random.Generator) -> float:
        """Return a random value whose logarithm is uniform in the range."""
        return float(self.low * (self.high / self.low) ** rng.random())


class MatchingSettings(NamedTuple):
    """The temperatures and lengths of the annealings and soft starts."""

    # An annealing from a warm temperature keeps a soft start's coarse shape.
    warm: LogRange = LogRange(0.2, 0.6)
    # One from a hot temperature melts it. Dense cores need the upper end.
    hot: LogRange = LogRange(1.2, 3.2)
    # Below this temperature next to nothing moves, except along plateaus.
    cold: float = 0.11

    # The sweeps of the annealing after a soft start, and of one that only settles what another step has left.
    brief_sweeps: int = 24
    settling_sweeps: int = 6
    # The sweeps of a hot annealing, for each unit of effort.
    hot_sweeps: int = 200

    # The sweeps of a first soft start. They grow with the root of the effort.
    soft_sweeps: int = 20
    # Those for the largest graphs, and for the regions that are repaired.
    least_soft_sweeps: int = 8


MATCHING = MatchingSettings()

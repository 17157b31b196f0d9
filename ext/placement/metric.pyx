"""The distances between locations, by a formula or from a table."""

cimport cython

from .graph cimport address

import numpy as np


_KINDS = {
    "box": QAP_BOX,
    "tree": QAP_TREE,
    "euclidean": QAP_EUCLIDEAN,
    "wide box": QAP_WIDE_BOX,
    "wide tree": QAP_WIDE_TREE,
    "table": QAP_TABLE,
}


@cython.final
cdef class Metric:
    """The distances between locations, in single precision. All its arrays must be contiguous.

    Parameters
    ----------
    kind : str
        One of the kinds that metric.h describes, such as "box" or "wide tree".
    places : array
        A `qap_place` of 16 bytes for each location: four float32 coordinates, or first an int32 row of the table.
    lengths : array of float32, optional
        The longest distance along each axis of a box, or what each level of a tree adds.
    table : array of float32, optional
        The matrix of distances, or the points of a wide kind.
    """

    def __init__(self, kind, places, lengths=None, table=None):
        self.arguments = (kind, places, lengths, table)
        self.n = len(places)
        self.places = <qap_place *>address(places)
        self.rule.kind = _KINDS[kind]
        if lengths is not None:
            self.rule.lengths = <float *>address(lengths)
        if table is not None:
            self.rule.table = <float *>address(table)
            self.rule.columns = table.shape[1]

    def __reduce__(self):
        return Metric, self.arguments

    def between(self, const int[:] these, const int[:] those):
        """Return the distance from each of these locations to the corresponding one of those."""
        cdef double[::1] distances = np.empty(these.shape[0])
        cdef int i
        for i in range(these.shape[0]):
            distances[i] = qap_distance(&self.rule, &self.places[these[i]], &self.places[those[i]])
        return distances.base

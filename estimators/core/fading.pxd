cimport cython

from .stored cimport Stored

@cython.final
cdef class EarlyFading(Stored):
    cdef public double share, decay

    cpdef double weight(self, double steady)
    cpdef void wane(self)

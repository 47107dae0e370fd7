cimport cython

from .stored cimport CompiledStored

@cython.final
cdef class EarlyFading(CompiledStored):
    cdef public double share, decay

    cpdef double weight(self, double steady)
    cpdef void wane(self)

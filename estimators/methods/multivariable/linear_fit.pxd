cimport cython
from libc cimport math

from ...core.factor cimport Factor
from ...core.stored cimport CompiledStored

cdef double OUTLANDISH

@cython.final
cdef class LinearFit(CompiledStored):
    cdef public Py_ssize_t size, outputs
    cdef public Factor factor
    cdef public double[:, ::1] theta
    cdef public double[::1] phi, targets

    cpdef bint usable(self)
    cpdef double error(self, Py_ssize_t j)
    cpdef void propose(self, double keep)
    cpdef double residual(self, Py_ssize_t j)
    cpdef void move(self, double share)

@cython.final
cdef class NoiseCovariance(CompiledStored):
    cdef public Py_ssize_t size
    cdef public double count
    cdef public double[::1] noise
    cdef public double[:, ::1] sums

    cpdef void add(self, double keep)

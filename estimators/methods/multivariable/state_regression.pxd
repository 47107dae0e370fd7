cimport cython

from ...core.stored cimport CompiledStored
from ..block cimport Block
from .linear_fit cimport LinearFit, NoiseCovariance

@cython.final
cdef class StateRegression(CompiledStored):
    cdef public Py_ssize_t states, x_start, u_start
    cdef public LinearFit motion, sensing
    cdef public NoiseCovariance covariance

    cpdef bint propose(self, Block block, double[::1] x, double keep)
    cpdef void remember(self, double[::1] x, double[::1] y)
    cpdef void move(self, Block block, double share)
    cpdef void adopt(self, Block block)

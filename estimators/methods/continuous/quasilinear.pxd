cimport cython

from .base cimport Continuous

cdef class Quasilinear(Continuous):
    cdef public object errors
    cdef public long long taken, due, pause, longest_pause
    cdef public Py_ssize_t mark
    cdef public double[:, ::1] rows

    @cython.locals(slot=Py_ssize_t)
    cpdef void update(self, bint learning)
    cpdef void replay(self, double[:, ::1] u, double[:, ::1] y, Py_ssize_t start, Py_ssize_t stop, bint learning)

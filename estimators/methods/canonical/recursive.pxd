cimport cython

from .forms cimport Canonical
from .laws cimport UpdateLaw

cdef double FADE_DECAY

cdef class RecursiveCanonical(Canonical):
    cdef public list laws
    cdef public double[:, ::1] equations
    cdef public Py_ssize_t newest, stand_ins
    cdef public double fade

    cpdef void update(self, bint learning)
    @cython.locals(law=UpdateLaw, keep=double, error=double, row=Py_ssize_t)
    cdef void _learn(self)

cimport cython

from .hierarchical cimport Hierarchical
from .state_regression cimport StateRegression

cdef class FullHierarchical(Hierarchical):
    cdef public StateRegression regression
    cdef public Py_ssize_t led

    @cython.locals(proposed=bint)
    cpdef void update(self, bint learning)
    cpdef void move(self, double share)

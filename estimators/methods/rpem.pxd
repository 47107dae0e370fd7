cimport cython
from libc cimport math

from ..core.factor cimport Factor
from ..core.filters cimport dot, is_stable, push
from ..fitting.running cimport RunningPredictor
from .block cimport Block, realise

cdef class Rpem(Block):
    cdef public object structure
    cdef public RunningPredictor predictor
    cdef public Factor factor
    cdef public Py_ssize_t order, size
    cdef public double white_share
    cdef public double[::1] trial, work
    cdef public double[:, ::1] signals, equation

    @cython.locals(learns=bint)
    cpdef void update(self, bint learning)
    cpdef void report(self)
    cdef void _filter_inputs(self)
    cdef void _filter_outputs(self, double y)
    cdef void _divide(self, Py_ssize_t signal, double value, Py_ssize_t start, Py_ssize_t order)
    @cython.locals(c_sum=double, d_sum=double, share=double, column=Py_ssize_t)
    cdef void _learn(self)
    cdef Py_ssize_t _lay(self, Py_ssize_t column, Py_ssize_t signal, Py_ssize_t count)
    @cython.locals(den="double[::1]", f_sum=double, predictor=RunningPredictor)
    cdef void _realise(self)

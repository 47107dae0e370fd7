cimport cython
from libc cimport math
from libc.stdint cimport int64_t

from .core.shelf cimport Shelf
from .core.stored cimport CompiledStored
from .fitting.window cimport Window
from .methods.block cimport Block
from .trust.monitor cimport Monitor

cdef double LARGEST, MISSING, WILD_RANGES
cdef Py_ssize_t WILD_RUN

cdef class Stream(CompiledStored):
    cdef public Window _window
    cdef public list _monitors, _blocks, _shifts
    cdef public bint _feedthrough, _learning, _always_learning, studying
    cdef public long long sample, _missing, _wild, _invalid, _verifying, _verified, _learnt, _due_fresh, _due_sample, _silence
    cdef public double[::1] _y0, _raw_u, _clean_u, _raw_y, _clean_y, _low, _high
    cdef public int64_t[::1] _outside, _last_read
    cdef double[::1] _next_u

    cpdef apply(self, u)
    cpdef bint observe(self, y, u=*)
    @cython.locals(news=bint)
    cpdef bint update(self, u, y)
    @cython.locals(block=Block, i=Py_ssize_t, lag=Py_ssize_t)
    cpdef list _states(self)
    cpdef list _inputs(self)
    @cython.locals(block=Block, value=double)
    cpdef list _outputs(self, int kind)
    @cython.locals(listed=list)
    cdef void _read(self, values, double[::1] into, str name)
    cdef void _apply_next(self)
    @cython.locals(monitor=Monitor, block=Block, window=Window, inputs=Py_ssize_t, alert=bint, tested=bint, moving=bint, learning=bint)
    cdef bint _take(self)
    @cython.locals(low=double, high=double, far=bint, value=double)
    cdef double _admit(self, double[::1] values, Py_ssize_t index, Py_ssize_t signal)

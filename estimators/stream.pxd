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
    cdef public Window window
    cdef public list monitors, blocks, shifts
    cdef public bint feedthrough, learning, always_learning, studying
    cdef public long long sample, missing, wild, invalid, verifying, verified, learnt, due_fresh, due_sample, silence
    cdef public double[::1] y0, raw_u, clean_u, raw_y, clean_y, low, high
    cdef public int64_t[::1] outside, last_read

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
    @cython.locals(monitor=Monitor, block=Block, window=Window, inputs=Py_ssize_t, alert=bint, read=bint, learning=bint)
    cdef bint _take(self)
    @cython.locals(low=double, high=double, far=bint, value=double)
    cdef double _admit(self, double[::1] values, Py_ssize_t index, Py_ssize_t signal)

from libc cimport math

cdef double TINY

cpdef void convolve_into(double[::1] out, const double[::1] num, const double[::1] x, Py_ssize_t shift)
cpdef void divide(double[::1] x, const double[::1] den)
cpdef bint is_stable(const double[::1] theta, Py_ssize_t start, Py_ssize_t order, double[::1] work)
cpdef void push(double[::1] history, double value)
cpdef double dot(const double[::1] theta, Py_ssize_t start, const double[::1] history, Py_ssize_t count)

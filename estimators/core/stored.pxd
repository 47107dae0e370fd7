cdef class Stored:
    pass

cdef class CompiledStored:
    pass

from libc.stdint cimport int32_t, int64_t, uint32_t
from libcpp.vector cimport vector

ctypedef fused Vector:
    vector[int32_t]
    vector[int64_t]
    vector[uint32_t]


cdef inline object to_array(Vector& items):
    """A numpy copy of a vector."""
    import numpy as np

    cdef char* data = <char*>items.data()
    if Vector is vector[int32_t]:
        return np.frombuffer(<bytearray>data[: 4 * items.size()], np.int32)
    elif Vector is vector[int64_t]:
        return np.frombuffer(<bytearray>data[: 8 * items.size()], np.int64)
    else:
        return np.frombuffer(<bytearray>data[: 4 * items.size()], np.uint32)

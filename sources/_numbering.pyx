# cython: language_level=3
"""The compiled form of `Numbering` in _columns.py.

Numbering the ends is most of the work of loading a graph, and a dict spends it waiting for memory:
each look-up visits its index, an entry, the key and the value. Here it visits one slot.
"""

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize, PyBytes_GET_SIZE
from cpython.mem cimport PyMem_Calloc, PyMem_Free
from libc.stdint cimport int32_t, uint64_t

import os


cdef enum Kind:
    EMPTY
    INTEGER  # the key is the name itself
    SHORT_BYTES  # the key is the name's length and bytes
    OTHER  # the key is a hash, so names must be compared too


cdef struct Slot:
    uint64_t key
    int32_t number
    Kind kind


# Drawn afresh in each process, so that no file can be made to fill one run of slots.
cdef uint64_t SALT = int.from_bytes(os.urandom(8), "little")


cdef class Numbering:
    cdef readonly list names
    cdef Slot* slots
    cdef size_t capacity

    def __cinit__(self):
        self.names = []
        self.grow(1024)

    def __dealloc__(self):
        PyMem_Free(self.slots)

    def number(self, list names not None):
        cdef Py_ssize_t at, count = len(names)
        packed = PyBytes_FromStringAndSize(NULL, count * sizeof(int32_t))
        cdef int32_t* numbers = <int32_t*> PyBytes_AS_STRING(packed)
        for at in range(count):
            numbers[at] = self.number_of(names[at])
        return packed

    cdef int32_t number_of(self, name) except -1:
        cdef uint64_t key
        cdef Kind kind = describe(name, &key)
        cdef size_t at = spread(key) & (self.capacity - 1)
        cdef Slot slot = self.slots[at]
        while slot.kind != EMPTY:
            if slot.key == key:
                if slot.kind == kind != OTHER:
                    return slot.number
                known = self.names[slot.number]
                if known is name or known == name:
                    return slot.number
            at = (at + 1) & (self.capacity - 1)
            slot = self.slots[at]
        cdef int32_t number = len(self.names)
        self.names.append(name)
        self.slots[at] = Slot(key, number, kind)
        if 2 * <size_t> number > self.capacity:
            self.grow(2 * self.capacity)
        return number

    cdef int grow(self, size_t capacity) except -1:
        cdef size_t old, at
        cdef Slot* slots = <Slot*> PyMem_Calloc(capacity, sizeof(Slot))
        if slots == NULL or capacity > 0x80000000:  # numbers must fit in 32 bits
            PyMem_Free(slots)
            raise MemoryError
        for old in range(self.capacity):
            if self.slots[old].kind != EMPTY:
                at = spread(self.slots[old].key) & (capacity - 1)
                while slots[at].kind != EMPTY:
                    at = (at + 1) & (capacity - 1)
                slots[at] = self.slots[old]
        PyMem_Free(self.slots)
        self.slots, self.capacity = slots, capacity
        return 0


cdef inline Kind describe(name, uint64_t* key) except EMPTY:
    """Find the key of `name`. Equal names, such as 1 and 1.0, have equal keys."""
    cdef Py_ssize_t at
    if isinstance(name, bytes) and PyBytes_GET_SIZE(name) < 8:
        key[0] = PyBytes_GET_SIZE(name)
        for at in range(PyBytes_GET_SIZE(name)):
            key[0] = key[0] << 8 | <unsigned char> PyBytes_AS_STRING(name)[at]
        return SHORT_BYTES
    key[0] = <uint64_t> hash(name)
    return INTEGER if type(name) is int and name == <Py_ssize_t> key[0] else OTHER


cdef inline size_t spread(uint64_t key) noexcept:
    key = (key ^ SALT) * 0x9E3779B97F4A7C15ULL
    key = (key ^ key >> 32) * 0x9E3779B97F4A7C15ULL
    return <size_t> (key >> 32)

# cython: language_level=3
"""The compiled form of `Numbering` in _columns.py.

Numbering the ends is most of the work of loading a graph, and a dict spends it waiting for memory:
each look-up visits its index, an entry, the key and the value. Here it visits one slot, and the
slots for a batch of names are sent for together.
"""

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize, PyBytes_GET_SIZE
from cpython.mem cimport PyMem_Calloc, PyMem_Free
from libc.stdint cimport int32_t, uint64_t
from libc.string cimport memcpy

import os

cdef extern from *:
    """
    #ifdef __GNUC__
    #define prefetch(address) __builtin_prefetch(address)
    #else
    #define prefetch(address)
    #endif
    """
    void prefetch(void* address)

cdef enum:
    BATCH = 32

cdef enum Kind:
    EMPTY
    INTEGER  # the key is the name itself
    SHORT_BYTES  # the key is the name's bytes, and its length
    OTHER  # the key is a hash, so names must be compared too


cdef struct Slot:
    uint64_t key[2]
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
        cdef Py_ssize_t at, first = 0, count = len(names)
        cdef Slot wanted[BATCH]
        packed = PyBytes_FromStringAndSize(NULL, count * sizeof(int32_t))
        cdef int32_t* numbers = <int32_t*> PyBytes_AS_STRING(packed)
        while first < count:
            for at in range(min(BATCH, count - first)):
                describe(names[first + at], &wanted[at])
                prefetch(&self.slots[home(&wanted[at], self.capacity)])
            for at in range(min(BATCH, count - first)):
                numbers[first + at] = self.number_of(names[first + at], &wanted[at])
            first += BATCH
        return packed

    cdef int32_t number_of(self, name, Slot* wanted) except -1:
        cdef size_t at = home(wanted, self.capacity)
        cdef Slot slot = self.slots[at]
        while slot.kind != EMPTY:
            if slot.key[0] == wanted.key[0] and slot.key[1] == wanted.key[1]:
                if slot.kind == wanted.kind != OTHER:
                    return slot.number
                known = self.names[slot.number]
                if known is name or known == name:
                    return slot.number
            at = (at + 1) & (self.capacity - 1)
            slot = self.slots[at]
        wanted.number = len(self.names)
        self.names.append(name)
        self.slots[at] = wanted[0]
        if 3 * <uint64_t> wanted.number > 2 * <uint64_t> self.capacity:
            self.grow(2 * self.capacity)
        return wanted.number

    cdef int grow(self, size_t capacity) except -1:
        cdef size_t old, at
        cdef Slot* slots = <Slot*> PyMem_Calloc(capacity, sizeof(Slot))
        if slots == NULL or capacity > 0x80000000:  # numbers must fit in 32 bits
            PyMem_Free(slots)
            raise MemoryError
        for old in range(self.capacity):
            if self.slots[old].kind != EMPTY:
                at = home(&self.slots[old], capacity)
                while slots[at].kind != EMPTY:
                    at = (at + 1) & (capacity - 1)
                slots[at] = self.slots[old]
        PyMem_Free(self.slots)
        self.slots, self.capacity = slots, capacity
        return 0


cdef inline int describe(name, Slot* slot) except -1:
    """Fill in the key and the kind. Equal names, such as 1 and 1.0, have equal keys."""
    cdef char* key = <char*> slot.key
    slot.key[0] = slot.key[1] = 0
    if isinstance(name, bytes) and PyBytes_GET_SIZE(name) < 16:
        memcpy(key, PyBytes_AS_STRING(name), PyBytes_GET_SIZE(name))
        key[15] = <char> PyBytes_GET_SIZE(name)
        slot.kind = SHORT_BYTES
    else:
        slot.key[0] = <uint64_t> hash(name)
        slot.kind = INTEGER if type(name) is int and name == <Py_ssize_t> slot.key[0] else OTHER
    return 0


cdef inline size_t home(Slot* slot, size_t capacity) noexcept:
    """Where the search for a key begins."""
    return <size_t> mixed(mixed(slot.key[0] ^ SALT) ^ slot.key[1]) & (capacity - 1)


cdef inline uint64_t mixed(uint64_t bits) noexcept:
    bits = (bits ^ bits >> 32) * 0x9E3779B97F4A7C15ULL
    bits = (bits ^ bits >> 32) * 0x9E3779B97F4A7C15ULL
    return bits ^ bits >> 32

// The compiled form of containers.py. Each behaves like the list or dict that it stands for, and
// like those it is shared, not copied, by assignment. Running out of memory throws, and Cython
// turns that into MemoryError. With KSTAR_BOUNDS_CHECKS, a bad index becomes IndexError.
#pragma once

#include <Python.h>

#include <algorithm>
#include <climits>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <new>
#include <stdexcept>

#ifdef __GNUC__
#define KSTAR_RARE __attribute__((noinline, cold))
#else
#define KSTAR_RARE
#endif

namespace kstar {

using Index = Py_ssize_t;

inline void check(bool is_in_bounds) {
#ifdef KSTAR_BOUNDS_CHECKS
    if (!is_in_bounds) throw std::out_of_range("the compiled core read out of bounds");
#endif
}

// Python's raw allocator, so that tracemalloc sees this memory. Items are numbered with ints.
template <class T> T* resized(T* items, Index count) {
    void* block = count > INT_MAX ? nullptr : PyMem_RawRealloc(items, count * sizeof(T));
    if (!block) throw std::bad_alloc();
    return static_cast<T*>(block);
}

// A counted reference. The GIL guards the count.
template <class Body> class Shared {
    struct Counted : Body { Index references = 1; };
    KSTAR_RARE void destroy() { delete body; }

protected:
    Counted* body = nullptr;

public:
    Shared() = default;
    Shared(const Shared& other) : body(other.body) { if (body) ++body->references; }
    Shared& operator=(Shared other) { std::swap(body, other.body); return *this; }
    ~Shared() { if (body && !--body->references) destroy(); }
    Body& create() { return *(body = new Counted); }
};

template <class T> struct Span {
    T* items = nullptr;
    int size = 0, capacity = 0;  // no capacity: the items belong to someone else

    T* begin() const { return items; }
    T* end() const { return items + size; }
    void release() { if (capacity) PyMem_RawFree(items); }
    void reserve(Index count) { items = resized(items, count); capacity = int(count); }
    KSTAR_RARE void grow() { reserve(Index(size) + size / 2 + 8); }
    void append(T item) {
        check(size <= capacity);
        if (size == capacity) grow();
        items[size++] = item;
    }
};

template <class T> struct Array : Span<T> { ~Array() { this->release(); } };

template <class T> struct Column : Shared<Array<T>> {
    T& operator[](Index index) const {
        check(0 <= index && index < size());
        return this->body->items[index];
    }
    Index size() const { return this->body->size; }
    T* begin() const { return this->body->begin(); }
    T* end() const { return this->body->end(); }
    void append(T item) const { this->body->append(item); }
    T pop() const { check(size() > 0); return this->body->items[--this->body->size]; }
    void clear() const { this->body->size = 0; }
};

// A table's pages are made when first touched, so a short search of a huge graph stays short.
constexpr int PAGE_BITS = 8, PAGE_LENGTH = 1 << PAGE_BITS;

template <class T> void release(T&) {}
inline void release(Span<int>& group) { group.release(); }

template <class T> struct Pages {
    T** pages = nullptr;
    Index count = 0;
    T blank{};
    Array<int> block;  // holds the items of groups that were made all at once

    KSTAR_RARE T* add(Index page) {
        if (page >= count) {
            Index wanted = page + page / 2 + 1;
            pages = resized(pages, wanted);
            std::fill(pages + count, pages + wanted, nullptr);
            count = wanted;
        }
        pages[page] = resized<T>(nullptr, PAGE_LENGTH);
        std::fill_n(pages[page], PAGE_LENGTH, blank);
        return pages[page];
    }
    ~Pages() {
        for (Index page = 0; page < count; ++page) {
            if (!pages[page]) continue;
            for (int place = 0; place < PAGE_LENGTH; ++place) release(pages[page][place]);
            PyMem_RawFree(pages[page]);
        }
        PyMem_RawFree(pages);
    }
};

template <class T> struct Table : Shared<Pages<T>> {
    T& operator[](Index index) const {
        check(index >= 0);
        Index page = index >> PAGE_BITS;
        T* items = page < this->body->count ? this->body->pages[page] : nullptr;
        return (items ? items : this->body->add(page))[index & (PAGE_LENGTH - 1)];
    }
};

struct Group {
    Span<int>* span;
    Index size() const { return span->size; }
    int* begin() const { return span->begin(); }
    int* end() const { return span->end(); }
    void append(int item) const { span->append(item); }
};

struct Groups : Table<Span<int>> {
    Group operator[](Index index) const { return {&Table::operator[](index)}; }
};

// Open addressing, for keys from 0 up.
struct Slots {
    struct Slot { int key, value; };
    Slot* slots = nullptr;
    Index capacity = 0, used = 0;

    ~Slots() { PyMem_RawFree(slots); }
    Slot* find(Index key) const {
        Index place = Index((uint64_t(key) * 0x9E3779B97F4A7C15u) >> 33) & (capacity - 1);
        while (slots[place].key != key && slots[place].key >= 0) place = (place + 1) & (capacity - 1);
        return slots + place;
    }
    KSTAR_RARE void grow() {
        Slot* old = slots;
        Index before = capacity, wanted = before ? before * 4 : 8;
        slots = resized<Slot>(nullptr, wanted);
        std::fill_n(slots, capacity = wanted, Slot{-1, 0});
        for (Index place = 0; place < before; ++place)
            if (old[place].key >= 0) *find(old[place].key) = old[place];
        PyMem_RawFree(old);
    }
};

struct IntMap : Shared<Slots> {
    Index get(Index key, Index absent) const {
        if (!body->used) return absent;
        Slots::Slot* slot = body->find(key);
        return slot->key < 0 ? absent : slot->value;
    }
    int& operator[](Index key) const {
        check(key >= 0);
        if (body->used * 2 >= body->capacity) body->grow();
        Slots::Slot* slot = body->find(key);
        if (slot->key < 0) slot->key = int(key), ++body->used;
        return slot->value;
    }
};

// Queue entries compare as Python's tuples do, and have the field names of Cython's.
// Costs are kept as integers in the same order, which compare with no branch.
inline int64_t flipped(int64_t bits) { return bits ^ int64_t(uint64_t(bits >> 63) >> 1); }
inline int64_t ordinal(double cost) {
    int64_t bits;
    cost += 0.0;  // -0.0 equals 0.0
    std::memcpy(&bits, &cost, sizeof bits);
    return flipped(bits);
}
inline double cost_at(int64_t ordinal) {
    double cost;
    ordinal = flipped(ordinal);
    std::memcpy(&cost, &ordinal, sizeof cost);
    return cost;
}

struct Pair {
    int64_t key, item;
    bool operator<(const Pair& other) const { return key < other.key + (item < other.item); }
    struct Fields {
        double f0; Index f1;
        template <class Tuple> operator Tuple() const { return {f0, f1}; }
    };
    Fields fields() const { return {cost_at(key), Index(item)}; }
};

struct Triple {
    int64_t key, tie, item;
    bool operator<(const Triple& other) const {
        return key < other.key + (tie < other.tie + (item < other.item));
    }
    struct Fields {
        double f0, f1; Index f2;
        template <class Tuple> operator Tuple() const { return {f0, f1, f2}; }
    };
    Fields fields() const { return {cost_at(key), cost_at(tie), Index(item)}; }
};

template <class Entry> struct Heap : Shared<Array<Entry>> {
    Index size() const { return this->body->size; }
    typename Entry::Fields operator[](Index index) const {
        check(0 <= index && index < size());
        return this->body->items[index].fields();
    }
    void sift_up(Index place, Entry entry) const {
        Entry* items = this->body->items;
        for (; place && entry < items[(place - 1) >> 1]; place = (place - 1) >> 1)
            items[place] = items[(place - 1) >> 1];
        items[place] = entry;
    }
    typename Entry::Fields pop() const {
        auto least = (*this)[0];
        Entry* items = this->body->items;
        Index last = --this->body->size, place = 0;
        for (Index child = 1; child < last; child = 2 * place + 1) {
            child += items[child + 1] < items[child];  // items[last] is still there to be read
            if (child == last) break;
            items[place] = items[child];
            place = child;
        }
        sift_up(place, items[last]);
        return least;
    }
    void push(Entry entry) const {
        this->body->append(entry);
        sift_up(size() - 1, entry);
    }
};

inline void heappush(const Heap<Pair>& heap, double key, Index item) {
    heap.push({ordinal(key), item});
}
inline void heappush(const Heap<Triple>& heap, double key, double tie, Index item) {
    heap.push({ordinal(key), ordinal(tie), item});
}
template <class Entry> typename Entry::Fields heappop(const Heap<Entry>& heap) { return heap.pop(); }

template <class Container> Container empty() {
    Container container;
    container.create();
    return container;
}

template <class T> Table<T> table(Index, T blank) {
    Table<T> made;
    made.create().blank = blank;
    return made;
}

inline Groups grouped(const Column<int>& keys, Index size) {
    Groups groups;
    Array<int>& block = groups.create().block;
    block.reserve(keys.size() + 1);
    for (int key : keys) ++groups[key].span->size;
    int* next = block.items;
    for (Index key = 0; key < size; ++key) {
        Span<int>& group = *groups[key].span;
        group.items = next;
        next += group.size;
        group.size = 0;
    }
    for (Index place = 0; place < keys.size(); ++place) {
        Span<int>& group = *groups[keys[place]].span;
        group.items[group.size++] = int(place);
    }
    return groups;
}

template <class Item, class T> bool copy_items(const Py_buffer& view, const char* codes, Array<T>& into) {
    if (view.itemsize != sizeof(Item) || !std::strchr(codes, view.format[0]) || view.format[1]) return false;
    const Item* items = static_cast<const Item*>(view.buf);
    std::transform(items, items + into.size, into.items, [](Item item) { return T(item); });
    return true;
}

// A buffer of numbers is copied with no Python object for each. Python's errors pass through.
template <class T> Column<T> column_from(PyObject* values) {
    Column<T> column;
    Array<T>& array = column.create();
    Index size = PyObject_Length(values);
    if (size < 0) throw std::exception();
    array.reserve(size + 1);
    array.size = int(size);
    Py_buffer view;
    if (PyObject_GetBuffer(values, &view, PyBUF_FORMAT | PyBUF_C_CONTIGUOUS) == 0) {
        bool is_copied = copy_items<int32_t>(view, "il", array) ||
                         copy_items<int64_t>(view, "lq", array) || copy_items<double>(view, "d", array);
        PyBuffer_Release(&view);
        if (is_copied) return column;
    }
    PyErr_Clear();
    for (Index place = 0; place < size; ++place) {
        PyObject* item = PySequence_GetItem(values, place);
        double value = item ? PyFloat_AsDouble(item) : -1;
        Py_XDECREF(item);
        if (value == -1 && PyErr_Occurred()) throw std::exception();
        array.items[place] = T(value);
    }
    return column;
}

template <class Container> Index length(const Container& container) { return container.size(); }
inline Index length(PyObject* object) { return PyObject_Length(object); }
inline double add_bounds(double first, double second) { return first + second; }

}  // namespace kstar

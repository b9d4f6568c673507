// The compiled form of containers.py. Each behaves like the list or dict that it stands for, and
// like those it is shared, not copied, by assignment. Running out of memory throws, and Cython
// turns that into MemoryError. With KSTAR_BOUNDS_CHECKS, these become errors too: a bad index, a
// value that does not fit, and the use of a container that was never set.
#pragma once

#include <Python.h>

#include <algorithm>
#include <climits>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <memory>
#include <new>
#include <stdexcept>
#include <type_traits>

#ifdef __GNUC__
#define KSTAR_RARE __attribute__((noinline))
#define KSTAR_INLINE __attribute__((always_inline)) inline  // or GCC drops a call that only prefetches
#else
#define KSTAR_RARE
#define KSTAR_INLINE inline
#endif

namespace kstar {

using Index = Py_ssize_t;

#ifdef KSTAR_BOUNDS_CHECKS
constexpr bool IS_CHECKED = true;
#else
constexpr bool IS_CHECKED = false;
#endif

inline void check(bool is_in_bounds) {
    if (IS_CHECKED && !is_in_bounds) throw std::out_of_range("the compiled core read out of bounds");
}

template <class T, class Value> T fitted(Value value) {
    if (IS_CHECKED && std::is_same<T, int>::value && !(INT_MIN <= value && value <= INT_MAX))
        throw std::overflow_error("the compiled core stored an integer that does not fit 32 bits");
    return T(value);
}

// `Cell` is a reference to an item, and `Pointer` is a pointer. Only their checked forms do more.
#ifdef KSTAR_BOUNDS_CHECKS
template <class T> struct Cell {
    T& item;
    Cell(T& item) : item(item) {}
    operator T&() const { return item; }
    template <class Value> void operator=(Value value) { item = fitted<T>(value); }
};
template <class T> struct Pointer {
    T* address;
    Pointer(T* address) : address(address) {}
    operator T*() const { return address; }
    T& operator*() const { return *operator->(); }
    T* operator->() const {
        if (!address) throw std::logic_error("the compiled core used a container that is not set");
        return address;
    }
};
#else
template <class T> using Cell = T&;
template <class T> using Pointer = T*;
#endif

// Python's allocator is quick for small blocks, and tracemalloc sees it. Items are numbered with ints.
template <class T> T* resized(T* items, Index count) {
    void* block = count > INT_MAX ? nullptr : PyMem_Realloc(items, count * sizeof(T));
    if (!block) throw std::bad_alloc();
    return static_cast<T*>(block);
}

// A counted reference. The GIL guards the count.
template <class Body> class Shared {
    struct Counted : Body {
        Index references = 1;
        static void* operator new(size_t bytes) { return resized<char>(nullptr, bytes); }
        static void operator delete(void* block) { PyMem_Free(block); }
    };
    KSTAR_RARE void destroy() { delete &*body; }

protected:
    Pointer<Counted> body = nullptr;

public:
    Shared() = default;
    Shared(const Shared& other) : body(other.body) { if (body) ++body->references; }
    Shared& operator=(Shared other) { std::swap(body, other.body); return *this; }
    ~Shared() { if (body && !--body->references) destroy(); }
    Body& contents() const { return *body; }
    Body& create() { return *(body = new Counted); }
};

template <class T> struct Span {
    T* items = nullptr;
    int size = 0, capacity = 0;

    T* begin() const { return items; }
    T* end() const { return items + size; }
};

template <class T> struct Array : Span<T> {
    ~Array() { PyMem_Free(this->items); }
    KSTAR_RARE void reserve(Index count) {
        this->items = resized(this->items, count);
        this->capacity = int(count);
    }
    void append(T item) {
        if (this->size == this->capacity) reserve(Index(this->size) + this->size / 2 + 16);
        this->items[this->size++] = item;
    }
};

// Hands out pieces of blocks that grow in size, and frees them all at once.
class Arena {
    Array<char*> blocks;
    char* next = nullptr;
    Index left = 0, total = 0;

    KSTAR_RARE void add_block(Index bytes) {
        blocks.append(nullptr);
        bytes = std::max(bytes, std::min<Index>(4 * total, 1 << 19));
        next = blocks.items[blocks.size - 1] = static_cast<char*>(PyMem_Malloc(bytes));
        left = next ? bytes : 0;
        total += left;
        if (!next) throw std::bad_alloc();
    }

public:
    ~Arena() { for (char* block : blocks) PyMem_Free(block); }
    template <class T> T* take(Index count) {
        Index bytes = (count * sizeof(T) + 7) & ~Index(7);
        if (bytes > left) add_block(bytes);
        left -= bytes;
        return reinterpret_cast<T*>((next += bytes) - bytes);
    }
};

template <class T> struct Column : Shared<Array<T>> {
    Cell<T> operator[](Index index) const {
        check(0 <= index && index < size());
        return this->body->items[index];
    }
    Index size() const { return this->body->size; }
    T* begin() const { return this->body->begin(); }
    T* end() const { return this->body->end(); }
    template <class Value> void append(Value item) const { this->body->append(fitted<T>(item)); }
    T pop() const { check(size() > 0); return this->body->items[--this->body->size]; }
    void clear() const { this->body->size = 0; }
};

// A table's pages are made when first touched, so a short search of a huge graph stays short.
constexpr int PAGE_BITS = 8, PAGE_LENGTH = 1 << PAGE_BITS;

template <class T> struct Pages {
    T** pages = nullptr;
    Index count = 0;
    T blank{};
    Arena arena;
    Shared<Pages> original;  // of an overlay, which shares its pages until it writes to them
    T* recent[8] = {};  // for `prefetch`
    unsigned prefetches = 0;

    ~Pages() { PyMem_Free(pages); }
    KSTAR_RARE T* add(Index page) {
        if (page >= count) {
            Index wanted = 2 * page + 2;
            pages = resized(pages, wanted);
            std::fill(pages + count, pages + wanted, nullptr);
            count = wanted;
        }
        T* items = arena.take<T>(PAGE_LENGTH);
        std::fill_n(items, PAGE_LENGTH, T(blank));
        return pages[page] = items;
    }
};

template <class T> struct Table : Shared<Pages<T>> {
    Cell<T> operator[](Index index) const {
        check(index >= 0);
        Index page = index >> PAGE_BITS;
        T* items = page < this->body->count ? this->body->pages[page] : nullptr;
        return (items ? items : this->body->add(page))[index & (PAGE_LENGTH - 1)];
    }
};

struct Group {
    Span<int>* span;
    Arena* arena;

    Index size() const { return span->size; }
    int* begin() const { return span->begin(); }
    int* end() const { return span->end(); }
    void append(Index item) const {
        if (span->size == span->capacity) reserve(2 * Index(span->size) + 4);
        span->items[span->size++] = fitted<int>(item);
    }
    KSTAR_RARE void reserve(Index count) const {
        if (count > INT_MAX) throw std::bad_alloc();
        int* items = arena->take<int>(count);
        std::copy(begin(), end(), items);
        *span = {items, span->size, int(count)};
    }
};

struct Groups : Table<Span<int>> {
    Group operator[](Index index) const {
        Span<int>& span = Table::operator[](index);
        return {&span, &body->arena};
    }
};

// Open addressing, for keys from 0 up.
struct Slots {
    struct Slot { int key, value; };
    Slot* slots = nullptr;
    Index capacity = 0, used = 0;

    ~Slots() { PyMem_Free(slots); }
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
        PyMem_Free(old);
    }
};

struct IntMap : Shared<Slots> {
    Index get(Index key, Index absent) const {
        if (!body->used) return absent;
        Slots::Slot* slot = body->find(key);
        return slot->key < 0 ? absent : slot->value;
    }
    Cell<int> operator[](Index key) const {
        check(key >= 0);
        if (body->used * 2 >= body->capacity) body->grow();
        Slots::Slot* slot = body->find(key);
        if (slot->key < 0) slot->key = fitted<int>(key), ++body->used;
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
#ifdef __SIZEOF_INT128__
    __int128 whole() const { return __int128((unsigned __int128)key << 64 | uint64_t(item)); }
    bool operator<(const Pair& other) const { return whole() < other.whole(); }
#else
    bool operator<(const Pair& other) const { return key < other.key + (item < other.item); }
#endif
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
        // The last entry is still there to be compared. If it moves up, it is in place.
        for (Index child = 1; child < last; child = 2 * place + 1) {
            child += items[child + 1] < items[child];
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

template <class T, class Value> Table<T> table(Index, Value blank) {
    Table<T> made;
    made.create().blank = fitted<T>(blank);
    return made;
}

inline Groups grouped(const Column<int>& keys, Index size) {
    Groups groups;
    int* next = groups.create().arena.take<int>(keys.size());
    for (int key : keys) ++groups[key].span->capacity;
    for (Index key = 0; key < size; ++key) {
        groups[key].span->items = next;
        next += groups[key].span->capacity;
    }
    for (Index place = 0; place < keys.size(); ++place) groups[keys[place]].append(int(place));
    return groups;
}

inline Groups overlay(const Groups& original) {
    Groups groups;
    Pages<Span<int>>&ours = groups.create(), &theirs = original.contents();
    ours.original = original;
    ours.pages = resized(ours.pages, theirs.count);
    std::copy_n(theirs.pages, ours.count = theirs.count, ours.pages);
    return groups;
}

inline void set_group(const Groups& groups, Index key, const Column<int>& items) {
    Pages<Span<int>>&ours = groups.contents(), &theirs = ours.original.contents();
    Index page = key >> PAGE_BITS;
    check(key >= 0);
    if (page < std::min(ours.count, theirs.count) && ours.pages[page] && ours.pages[page] == theirs.pages[page])
        std::copy_n(theirs.pages[page], PAGE_LENGTH, ours.add(page));
    int* copy = ours.arena.take<int>(items.size());
    std::copy(items.begin(), items.end(), copy);
    *groups[key].span = {copy, int(items.size()), int(items.size())};
}

// Reading a vertex's arcs takes three trips to memory, each waiting on the last. Each call starts
// the first trip for this vertex, and the later trips for the vertices of earlier calls.
KSTAR_INLINE void prefetch(const Groups& groups, Index vertex, const Column<int>& ends,
                           const Column<double>& weights) {
#ifdef __GNUC__
    Pages<Span<int>>& pages = groups.contents();
    Span<int>** recent = pages.recent;
    unsigned now = ++pages.prefetches;
    __builtin_prefetch(recent[now % 8] = groups[vertex].span);
    if (Span<int>* arcs = recent[(now - 3) % 8]) __builtin_prefetch(arcs->items);
    Span<int>* arcs = recent[(now - 6) % 8];
    if (!arcs || !arcs->size) return;
    int first = arcs->items[0], last = arcs->items[arcs->size - 1];
    __builtin_prefetch(ends.begin() + first);
    __builtin_prefetch(ends.begin() + last);
    __builtin_prefetch(weights.begin() + first);
    __builtin_prefetch(weights.begin() + last);
#endif
}

template <class Item, class T> bool copy_items(const Py_buffer& view, const char* codes, Array<T>& into) {
    if (view.itemsize != sizeof(Item) || !std::strchr(codes, view.format[0]) || view.format[1]) return false;
    const Item* items = static_cast<const Item*>(view.buf);
    std::transform(items, items + into.size, into.items, [](Item item) { return fitted<T>(item); });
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
        std::unique_ptr<Py_buffer, void (*)(Py_buffer*)> release(&view, PyBuffer_Release);
        bool is_copied = copy_items<int32_t>(view, "il", array) ||
                         copy_items<int64_t>(view, "lq", array) || copy_items<double>(view, "d", array);
        if (is_copied) return column;
    }
    PyErr_Clear();
    for (Index place = 0; place < size; ++place) {
        PyObject* item = PySequence_GetItem(values, place);
        double value = item ? PyFloat_AsDouble(item) : -1;
        Py_XDECREF(item);
        if (value == -1 && PyErr_Occurred()) throw std::exception();
        array.items[place] = fitted<T>(value);
    }
    return column;
}

template <class T> PyObject* packed(const Column<T>& column) {
    return PyBytes_FromStringAndSize(reinterpret_cast<char*>(column.begin()), column.size() * sizeof(T));
}

template <class Container> Index length(const Container& container) { return container.size(); }
inline Index length(PyObject* object) { return PyObject_Length(object); }
inline double add_bounds(double first, double second) { return first + second; }

}  // namespace kstar

# Gives the containers of containers.h the names that they have in containers.py.

from libcpp cimport bool as Flag

ctypedef (double, Py_ssize_t) Pair
ctypedef (double, double, Py_ssize_t) Triple

cdef extern from "containers.h":
    const bint IS_COMPILED "1"
    const double INFINITY "HUGE_VAL"

    cppclass Ints "kstar::Column<int>":
        int& operator[](Py_ssize_t) except +
        int* begin()
        int* end()
        void append(int) except +
        int pop() except +
        void clear() except +

    cppclass Costs "kstar::Column<double>":
        double& operator[](Py_ssize_t) except +
        void append(double) except +
        void clear() except +

    cppclass Group "kstar::Group":
        int* begin()
        int* end()
        void append(int) except +

    cppclass IntTable "kstar::Table<int>":
        int& operator[](Py_ssize_t) except +

    cppclass CostTable "kstar::Table<double>":
        double& operator[](Py_ssize_t) except +

    cppclass FlagTable "kstar::Table<bool>":
        Flag& operator[](Py_ssize_t) except +

    cppclass Groups "kstar::Groups":
        Group operator[](Py_ssize_t) except +

    cppclass IntMap "kstar::IntMap":
        int& operator[](Py_ssize_t) except +
        Py_ssize_t get(Py_ssize_t, Py_ssize_t) except +

    cppclass Queue "kstar::Heap<kstar::Pair>":
        Pair operator[](Py_ssize_t) except +

    cppclass TieQueue "kstar::Heap<kstar::Triple>":
        Triple operator[](Py_ssize_t) except +

    IntTable int_table "kstar::table<int>"(Py_ssize_t, int) except +
    CostTable cost_table "kstar::table<double>"(Py_ssize_t, double) except +
    FlagTable flag_table "kstar::table<bool>"(Py_ssize_t, bint) except +
    Ints int_column "kstar::empty<kstar::Column<int> >"() except +
    Costs cost_column "kstar::empty<kstar::Column<double> >"() except +
    IntMap int_map "kstar::empty<kstar::IntMap>"() except +
    Queue new_queue "kstar::empty<kstar::Heap<kstar::Pair> >"() except +
    TieQueue new_tie_queue "kstar::empty<kstar::Heap<kstar::Triple> >"() except +
    Groups new_groups "kstar::empty<kstar::Groups>"() except +
    Groups grouped "kstar::grouped"(Ints, Py_ssize_t) except +
    Groups overlay "kstar::overlay"(Groups) except +
    void set_group "kstar::set_group"(Groups, Py_ssize_t, Ints) except +
    Ints ints_from "kstar::column_from<int>"(object) except +
    Costs costs_from "kstar::column_from<double>"(object) except +
    bytes packed_ints "kstar::packed"(Ints) except +
    bytes packed_costs "kstar::packed"(Costs) except +

    void heappush "kstar::heappush"(Queue, double, Py_ssize_t) except +
    void heappush "kstar::heappush"(TieQueue, double, double, Py_ssize_t) except +
    Pair heappop "kstar::heappop"(Queue) except +
    Triple heappop "kstar::heappop"(TieQueue) except +

    Py_ssize_t len "kstar::length"(Ints) except +
    Py_ssize_t len "kstar::length"(Costs) except +
    Py_ssize_t len "kstar::length"(Group) except +
    Py_ssize_t len "kstar::length"(Queue) except +
    Py_ssize_t len "kstar::length"(TieQueue) except +
    Py_ssize_t len "kstar::length"(object) except -1

    void prefetch "kstar::prefetch"(Groups, Py_ssize_t, Ints, Costs) except +
    double add_bounds "kstar::add_bounds"(double, double)
    int check_signals "PyErr_CheckSignals"() except -1

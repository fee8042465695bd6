# The pending events, as a tournament tree: a heap with one fixed leaf for each timer.
# Of two timers due at once, the one with the lower number wins.

from libc.math cimport INFINITY
from libc.stdint cimport uint64_t

# Times are never negative, so their bits sort as integers, which compare without a branch.
ctypedef union Time:
    double value
    uint64_t bits

ctypedef struct Entry:
    Time due
    uint64_t timer

ctypedef struct Calendar:
    Entry* nodes  # the root is nodes[1], and the leaves start at nodes[leaves]
    size_t leaves


cdef inline void clear_calendar(Calendar* calendar) noexcept nogil:
    cdef size_t node
    for node in range(2 * calendar.leaves):
        calendar.nodes[node].due.value = INFINITY
        calendar.nodes[node].timer = 0


cdef inline void set_timer(Calendar* calendar, uint64_t timer, double time) noexcept nogil:
    cdef Entry* nodes = calendar.nodes
    cdef size_t node = calendar.leaves + timer
    cdef uint64_t due, rival_due, rival, loses
    cdef Time given
    given.value = time
    due = given.bits
    while node > 1:
        nodes[node].due.bits, nodes[node].timer = due, timer
        rival_due, rival = nodes[node ^ 1].due.bits, nodes[node ^ 1].timer
        loses = -<uint64_t>(rival_due < due + (node & 1))
        due ^= (due ^ rival_due) & loses
        timer ^= (timer ^ rival) & loses
        node >>= 1
    nodes[1].due.bits, nodes[1].timer = due, timer

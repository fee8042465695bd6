# The state of a line in the event kernel.

from libc.stdint cimport int64_t, uint64_t

from des_models.sampler cimport Law, Stream
from fastpath._events_calendar cimport Calendar

# In the order of des_models.line.STATES.
cdef enum State:
    WORKING, STARVED, BLOCKED, DOWN, STATES

# What a machine's timer will bring.
cdef enum Due:
    FINISH, FAILURE, REPAIR_DONE

cdef struct Part:
    double entered
    Part* behind      # in its queue, or among the spare parts
    Part* component   # a ring through the parts built into this one, kept for their cards
    Part* stocked     # a list of every record, in use or spare
    Station* entry
    Station* sender
    Machine* holder   # the machine that it blocks, if it has no slot

cdef struct Queue:
    Part* first
    Part* last
    bint promised     # used in the search for a deadlock

cdef struct Machines:
    Machine* first
    Machine* last

cdef struct Route:
    double bound      # taken by a uniform draw below this, and not below the bound before
    Station* to       # NULL where parts leave the line
    Queue* queue
    bint forward, good

cdef struct Breakdowns:
    Stream uptimes, repairs
    double life       # the work left until a failure in operation
    double fail_at    # the time of the next failure by the clock, or of the one under repair
    double work       # left to do on the part
    bint interrupted
    Due due
    uint64_t timer
    Machine* machine
    Breakdowns* behind  # in the queue for the crew

cdef struct Machine:
    Station* station
    Part* part
    Machine* behind   # among the idle, the blocked or the freed: it is in one of these at most
    Breakdowns* breakdowns
    uint64_t timer
    State activity
    bint down
    double since

cdef struct Entrance:
    int64_t cards
    bint arrived
    double due
    uint64_t timer
    Stream gaps

cdef struct Station:
    Machines idle, blocked
    int64_t room      # free slots in the buffer after it
    Queue returns
    Queue* inlets     # one for each feeder of an assembly, and otherwise one for all
    Route* routes
    Entrance* entrance
    int inlet_count, route_count, machine_count
    int missing       # empty inlets
    bint live         # used in the search for a deadlock
    Machine* machines
    const Law* uptime
    const Law* repair
    int64_t departed
    double* departures
    double spent[<int>STATES]
    Stream processing, routing

# How random sources are numbered.
cdef struct Sources:
    uint64_t processing, uptime, repair, routing, per_station, per_machine, arrivals

cdef struct Shop:
    double now
    Calendar calendar
    uint64_t expired  # the timer being handled, until it is set again
    Machines freed
    int64_t busy, finished
    double stays, lead_times
    Part* stock
    Part* spare
    int64_t spares
    int64_t crew, crew_size, conwip
    Breakdowns* first_to_repair
    Breakdowns* last_to_repair
    bint by_clock, has_arrivals, has_conwip, has_assembly, observed
    int64_t traced
    Sources sources
    Station* stations
    Machine* machines
    Breakdowns* breakdowns
    Station** entries
    Py_ssize_t station_count, machine_count, clock_count, entry_count


cdef inline void join(Machines* machines, Machine* machine) noexcept nogil:
    machine.behind = NULL
    if machines.first == NULL:
        machines.first = machine
    else:
        machines.last.behind = machine
    machines.last = machine


cdef inline Machine* first_out(Machines* machines) noexcept nogil:
    cdef Machine* machine = machines.first
    machines.first = machine.behind
    return machine


cdef inline void withdraw(Machines* machines, Machine* machine) noexcept nogil:
    cdef Machine* ahead = machines.first
    if ahead == machine:
        machines.first = machine.behind
        return
    while ahead.behind != machine:
        ahead = ahead.behind
    ahead.behind = machine.behind
    if machines.last == machine:
        machines.last = ahead


cdef inline void enter(Shop* shop, Machine* machine, State activity) noexcept nogil:
    """Book the time since the machine's last change, if anyone is looking."""
    if shop.observed:
        machine.station.spent[<int>(DOWN if machine.down else machine.activity)] += (
            shop.now - machine.since
        )
        machine.activity, machine.since = activity, shop.now

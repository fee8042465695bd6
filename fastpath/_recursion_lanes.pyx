"""The departure recursion of a serial line, with replications in vector lanes.

    leave[i][j] = max(max(leave[i-1][j], leave[i][j-1]) + time[i][j], leave[i+1][j-b[i]-1])

A block of times is drawn once, and every design is swept over it.
"""

from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport calloc, free, malloc
from libc.string cimport memset

from des_models.lanes cimport WIDTH, Real, below, larger, load, store
from des_models.sampler cimport LANES, Law, Sampler, fill_lanes
from fastpath._breakdowns cimport Breakdowns, Laws, add_repairs, finish_by_clock, open_breakdowns

from des_models import line as description
from fastpath import interrupts

cdef enum:
    ROW = LANES * 8             # bytes in one value for all lanes
    BLOCK_ROWS = 2048           # times drawn at once, where the line is short enough
    STATE_BYTES = 4194304       # designs swept over one block keep about this much state
    WORK_BETWEEN_CHECKS = 8000000
    SAMPLING_WORK = 20          # drawing a row or handling a failure, in steps of the recursion

cdef enum Mode:
    PLAIN, SCALED, CLOCKED

# One design's latest departures from a station. Sizes and offsets are in bytes.
ctypedef struct Ring:
    char* rows
    size_t mask
    size_t lag  # how far back lies the departure that makes room for the station before

# What follows a design's rings in memory.
ctypedef struct Totals:
    double lead_time[LANES]
    double warm_at[LANES]

ctypedef struct Run:
    const Laws* laws
    Py_ssize_t stations
    Mode mode
    uint64_t seed
    int64_t parts, warmup, block
    int64_t work, failures  # since the last check for an interrupt
    double* times
    Breakdowns* breakdowns
    Ring* rings
    Totals* totals
    char* departures


cdef inline double* row(const Ring* ring, size_t offset) noexcept nogil:
    return <double*>(ring.rows + (offset & ring.mask))


cdef inline size_t ring_rows(int64_t slots_before) noexcept nogil:
    cdef size_t rows = 1
    while rows <= <size_t>slots_before:
        rows *= 2
    return rows


cdef inline void sweep(
    Run* run, Mode mode, Py_ssize_t design, const double* scales, int64_t first, int64_t stop
) noexcept nogil:
    """Move parts `first` to `stop` of the block through one design."""
    cdef Py_ssize_t station, stations = run.stations
    cdef const Ring* rings = run.rings + design * (stations + 1)
    cdef Breakdowns* machines = run.breakdowns + design * stations
    cdef const double* time = run.times + first % run.block * stations * LANES
    cdef Real leave[LANES]
    cdef Real entered[LANES]
    cdef Real lead_time[LANES]
    cdef Real free_at, room_at, work, start
    cdef const Ring* ring
    cdef const double* before
    cdef const double* blocker
    cdef double* latest
    cdef size_t offset
    cdef int64_t part
    cdef int v, failing
    for v in range(LANES // WIDTH):
        lead_time[v] = load(run.totals[design].lead_time + v * WIDTH)
    for part in range(first, stop):
        offset = part * ROW
        for v in range(LANES // WIDTH):
            entered[v] = load(<double*>rings.rows + v * WIDTH)
            leave[v] = entered[v]
        for station in range(stations):
            ring = rings + station
            before, latest = row(ring, offset - ROW), row(ring, offset)
            blocker = row(ring + 1, offset - ring[1].lag)
            for v in range(LANES // WIDTH):
                free_at, room_at = load(before + v * WIDTH), load(blocker + v * WIDTH)
                work = load(time + v * WIDTH)
                if mode == SCALED:
                    work = work * scales[station]
                if mode == CLOCKED:
                    start = larger(leave[v], free_at)
                    leave[v] = start + work
                    failing = below(load(machines[station].fails + v * WIDTH), leave[v])
                    if failing:
                        leave[v] = finish_by_clock(
                            machines + station, v * WIDTH, start, work, failing, &run.failures
                        )
                    leave[v] = larger(leave[v], room_at)
                else:
                    # The recursion, regrouped so that less waits for the station before.
                    leave[v] = larger(leave[v] + work, larger(free_at + work, room_at))
                store(latest + v * WIDTH, leave[v])
            time += LANES
        for v in range(LANES // WIDTH):
            lead_time[v] = lead_time[v] + (leave[v] - entered[v])
    for v in range(LANES // WIDTH):
        store(run.totals[design].lead_time + v * WIDTH, lead_time[v])


cdef void draw_block(Run* run, uint64_t replication, int64_t first, int64_t parts) noexcept nogil:
    cdef Py_ssize_t station
    cdef const Laws* laws
    for station in range(run.stations):
        laws = &run.laws[station]
        fill_lanes(
            laws.processing, run.seed, replication, laws.processing_source, first,
            parts + parts % 2, run.times + station * LANES, run.stations * LANES,
        )
        if laws.uptime != NULL and run.mode != CLOCKED:
            add_repairs(
                run.breakdowns + station, run.times + station * LANES, run.stations * LANES,
                parts, &run.failures,
            )
    run.work += SAMPLING_WORK * parts * run.stations


cdef void lay_out_rings(Run* run, const int64_t[:, ::1] buffers) noexcept nogil:
    """Empty lines. A ring that is never written follows the last station, which never blocks."""
    cdef char* free_rows = run.departures
    cdef Ring* ring = run.rings
    cdef Py_ssize_t design, station
    cdef int64_t slots
    for design in range(buffers.shape[0]):
        for station in range(run.stations + 1):
            slots = buffers[design, station - 1] if 0 < station < run.stations else 0
            ring.rows, ring.lag = free_rows, (slots + 1) * ROW
            ring.mask = ring_rows(slots) * ROW - 1
            free_rows += ring.mask + 1
            ring += 1
    memset(run.departures, 0, free_rows - run.departures)
    memset(run.totals, 0, buffers.shape[0] * sizeof(Totals))


cdef int run_lanes(
    Run* run, const int64_t[:, ::1] buffers, const double* scales, uint64_t replication,
    double[:, :, :] out, double[:, ::1] trace,
) except -1 nogil:
    """Up to LANES replications of each design. `trace` gets the first one's departures."""
    cdef Py_ssize_t design, station, designs = buffers.shape[0], stations = run.stations
    cdef int64_t first = 0, stop, total = run.warmup + run.parts
    cdef int lane, lanes = out.shape[1]
    cdef Totals* totals
    cdef const double* last
    cdef double elapsed
    lay_out_rings(run, buffers)
    for design in range(designs if run.mode == CLOCKED else 1):
        for station in range(stations):
            open_breakdowns(
                run.breakdowns + design * stations + station, run.laws + station, run.seed,
                replication, lanes,
            )

    while first < total:
        if first % run.block == 0:
            draw_block(run, replication, first, min(run.block, total - first))
        stop = min(first - first % run.block + run.block, total)
        stop = min(stop, run.warmup) if first < run.warmup else stop
        stop = first + 1 if trace is not None else stop
        for design in range(designs):
            if run.mode == PLAIN:
                sweep(run, PLAIN, design, NULL, first, stop)
            elif run.mode == SCALED:
                sweep(run, SCALED, design, scales + design * stations, first, stop)
            else:
                sweep(run, CLOCKED, design, NULL, first, stop)

            totals = &run.totals[design]
            last = row(run.rings + design * (stations + 1) + stations - 1, (stop - 1) * ROW)
            if stop == run.warmup:
                for lane in range(LANES):
                    totals.lead_time[lane], totals.warm_at[lane] = 0, last[lane]
            elif stop == total:
                for lane in range(lanes):
                    elapsed = last[lane] - totals.warm_at[lane]
                    out[design, lane, 0] = run.parts / elapsed
                    out[design, lane, 1] = totals.lead_time[lane] / elapsed
                    out[design, lane, 2] = totals.lead_time[lane] / run.parts

            run.work += (stop - first) * stations
            if run.work + SAMPLING_WORK * run.failures > WORK_BETWEEN_CHECKS:
                run.work = run.failures = 0
                with gil:
                    interrupts.check()
        if trace is not None:
            for station in range(stations):
                trace[station, first] = row(run.rings + station, first * ROW)[0]
        first = stop
    return 0


cdef class Recursion:
    """A serial line, ready to run. fastpath.recursion checks what is passed to it."""

    cdef Laws* laws
    cdef Run settings
    cdef list samplers

    def __cinit__(self, line, length):
        cdef Py_ssize_t position, stations = len(line.stations)
        self.laws = <Laws*>calloc(stations, sizeof(Laws))
        if self.laws == NULL:
            raise MemoryError
        self.samplers = []
        self.settings.mode = PLAIN
        for position, station in enumerate(line.stations):
            self.laws[position] = Laws(
                self.law(station.processing), self.law(station.uptime), self.law(station.repair),
                description.source(position, description.PROCESSING),
                description.source(position, description.UPTIME),
                description.source(position, description.REPAIR),
            )
            if station.uptime is not None and line.failures == "time":
                self.settings.mode = CLOCKED
        self.settings.laws, self.settings.stations = self.laws, stations
        self.settings.parts, self.settings.warmup = length.parts, length.warmup
        self.settings.block = max(1, BLOCK_ROWS // (32 * stations)) * 32

    def __dealloc__(self):
        free(self.laws)

    cdef const Law* law(self, distribution) except? NULL:
        if distribution is None:
            return NULL
        cdef Sampler sampler = Sampler(distribution)
        self.samplers.append(sampler)
        return &sampler.law

    def run(
        self, const int64_t[:, ::1] buffers, const double[:, ::1] scales, uint64_t seed,
        uint64_t first_replication, double[:, :, :] out, double[:, ::1] trace=None,
    ):
        """Fill `out`, designs × replications × outputs. `scales` multiplies processing times."""
        cdef Run run = self.settings
        cdef Py_ssize_t first = 0, stop, station, designs = buffers.shape[0]
        cdef size_t rows, per_design = (run.stations + 1) * sizeof(Ring) + sizeof(Totals)
        run.seed = seed
        if scales is not None:
            run.mode = SCALED
        if run.mode == CLOCKED:
            per_design += run.stations * sizeof(Breakdowns)
        with nogil:
            while first < designs:
                stop, rows = first, 0
                while stop < designs and rows * ROW + (stop - first) * per_design < STATE_BYTES:
                    rows += 2
                    for station in range(run.stations - 1):
                        rows += ring_rows(buffers[stop, station])
                    stop += 1
                run_designs(
                    &run, buffers[first:stop], NULL if scales is None else &scales[first, 0],
                    rows, first_replication, out[first:stop], trace,
                )
                first = stop


cdef int run_designs(
    Run* run, const int64_t[:, ::1] buffers, const double* scales, size_t rows,
    uint64_t first_replication, double[:, :, :] out, double[:, ::1] trace,
) except -1 nogil:
    cdef Py_ssize_t done = 0, designs = buffers.shape[0]
    cdef size_t times = min(run.block, run.warmup + run.parts + 1) * run.stations * ROW
    cdef size_t machines = run.stations * (designs if run.mode == CLOCKED else 1)
    cdef char* memory = <char*>malloc(
        ROW + times + rows * ROW + machines * sizeof(Breakdowns)
        + designs * (sizeof(Totals) + (run.stations + 1) * sizeof(Ring))
    )
    if memory == NULL:
        with gil:
            raise MemoryError
    try:
        run.times = <double*>(memory + ROW - <size_t>memory % ROW)
        run.departures = <char*>run.times + times
        run.totals = <Totals*>(run.departures + rows * ROW)
        run.breakdowns = <Breakdowns*>(run.totals + designs)
        run.rings = <Ring*>(run.breakdowns + machines)
        while done < out.shape[1]:
            run_lanes(
                run, buffers, scales, first_replication + done, out[:, done : done + LANES], trace
            )
            done += LANES
    finally:
        free(memory)
    return 0

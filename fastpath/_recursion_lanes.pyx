"""Runs the recursion: a block of times is drawn once, and every design is swept over it."""

from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport calloc, free, malloc
from libc.string cimport memset

from des_models.sampler cimport LANES, Law, Sampler, fill_lanes
from fastpath._breakdowns cimport Breakdowns, Laws, add_repairs, open_breakdowns
from fastpath._sweep cimport CLOCKED, PLAIN, ROW, SCALED, Ring, Run, Totals, row, sweep_design

from des_models import line as description
from fastpath import interrupts

cdef enum:
    OUTPUTS = 3
    BLOCK_ROWS = 2048           # times drawn at once, where the line is short enough
    STATE_BYTES = 4194304       # designs swept over one block keep about this much state
    WORK_BETWEEN_CHECKS = 8000000
    SAMPLING_WORK = 20          # drawing a row or handling a failure, in steps of the recursion


cdef inline size_t ring_rows(int64_t slots_before) noexcept nogil:
    cdef size_t rows = 1
    while rows <= <size_t>slots_before:
        rows *= 2
    return rows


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


cdef void empty_the_lines(Run* run) noexcept nogil:
    """A ring that is never written follows the last station, which so never blocks."""
    cdef char* free_rows = run.departures
    cdef const int64_t* buffers = run.buffers
    cdef Ring* ring = run.rings
    cdef Py_ssize_t design, station
    cdef int64_t slots
    for design in range(run.designs):
        for station in range(run.stations + 1):
            slots = buffers[station - 1] if 0 < station < run.stations else 0
            ring.rows, ring.lag = free_rows, (slots + 1) * ROW
            ring.mask = ring_rows(slots) * ROW - 1
            free_rows += ring.mask + 1
            ring += 1
        buffers += run.stations - 1
    memset(run.departures, 0, free_rows - run.departures)
    memset(run.totals, 0, run.designs * sizeof(Totals))


cdef void take_readings(Run* run, int64_t parts_done, double* out, int lanes) noexcept nogil:
    """Start measuring at the end of the warm-up, or write the outputs at the end of the run."""
    cdef Py_ssize_t design
    cdef Totals* totals
    cdef const double* last
    cdef double elapsed
    cdef int lane
    for design in range(run.designs):
        totals = run.totals + design
        last = row(run.rings + (design + 1) * (run.stations + 1) - 2, (parts_done - 1) * ROW)
        for lane in range(lanes):
            if parts_done == run.warmup:
                totals.lead_time[lane], totals.warm_at[lane] = 0, last[lane]
                continue
            elapsed = last[lane] - totals.warm_at[lane]
            out[OUTPUTS * lane] = run.parts / elapsed
            out[OUTPUTS * lane + 1] = totals.lead_time[lane] / elapsed
            out[OUTPUTS * lane + 2] = totals.lead_time[lane] / run.parts
        out += OUTPUTS * run.replications


cdef int run_lanes(Run* run, uint64_t replication, double* out, int lanes) except -1 nogil:
    """Up to LANES replications of each design."""
    cdef Py_ssize_t design, station, stations = run.stations
    cdef int64_t first = 0, stop, total = run.warmup + run.parts
    empty_the_lines(run)
    for station in range(stations * (run.designs if run.mode == CLOCKED else 1)):
        open_breakdowns(
            run.breakdowns + station, run.laws + station % stations, run.seed, replication, lanes
        )
    while first < total:
        if first % run.block == 0:
            draw_block(run, replication, first, min(run.block, total - first))
        stop = run.warmup if first < run.warmup else total
        stop = min(stop, first - first % run.block + run.block)
        if run.trace != NULL:
            stop = first + 1
        for design in range(run.designs):
            sweep_design(run, design, first, stop)
            run.work += (stop - first) * stations
            if run.work + SAMPLING_WORK * run.failures > WORK_BETWEEN_CHECKS:
                run.work = run.failures = 0
                with gil:
                    interrupts.check()
        if run.trace != NULL:
            for station in range(stations):
                run.trace[station * total + first] = row(run.rings + station, first * ROW)[0]
        if stop == run.warmup or stop == total:
            take_readings(run, stop, out, lanes)
        first = stop
    return 0


cdef int run_designs(Run* run, size_t rows, uint64_t replication, double* out) except -1 nogil:
    """All replications of `run.designs` designs, whose rings have `rows` rows in all."""
    cdef Py_ssize_t done = 0
    cdef size_t times = min(run.block, run.warmup + run.parts + 1) * run.stations * ROW
    cdef size_t machines = run.stations * (run.designs if run.mode == CLOCKED else 1)
    cdef char* memory = <char*>malloc(
        ROW + times + rows * ROW + machines * sizeof(Breakdowns)
        + run.designs * (sizeof(Totals) + (run.stations + 1) * sizeof(Ring))
    )
    if memory == NULL:
        with gil:
            raise MemoryError
    try:
        run.times = <double*>(memory + ROW - <size_t>memory % ROW)
        run.departures = <char*>run.times + times
        run.totals = <Totals*>(run.departures + rows * ROW)
        run.breakdowns = <Breakdowns*>(run.totals + run.designs)
        run.rings = <Ring*>(run.breakdowns + machines)
        while done < run.replications:
            run_lanes(
                run, replication + done, out + OUTPUTS * done,
                min(run.replications - done, <Py_ssize_t>LANES),
            )
            done += LANES
    finally:
        free(memory)
    return 0


cdef int run_all(Run* run, Py_ssize_t designs, uint64_t replication, double* out) except -1 nogil:
    """Take as many designs at a time as keep their state in the processor's cache."""
    cdef Py_ssize_t station, size = run.stations - 1
    cdef size_t rows, per_design = (run.stations + 1) * sizeof(Ring) + sizeof(Totals)
    if run.mode == CLOCKED:
        per_design += run.stations * sizeof(Breakdowns)
    while designs:
        run.designs, rows = 0, 0
        while run.designs < designs and rows * ROW + run.designs * per_design < STATE_BYTES:
            rows += 2
            for station in range(size):
                rows += ring_rows(run.buffers[run.designs * size + station])
            run.designs += 1
        run_designs(run, rows, replication, out)
        designs -= run.designs
        out += run.designs * run.replications * OUTPUTS
        run.buffers += run.designs * size
        run.scales += run.designs * run.stations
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
        self.settings.block = max(2, BLOCK_ROWS // (32 * stations)) * 32

    def __dealloc__(self):
        free(self.laws)

    cdef const Law* law(self, distribution) except? NULL:
        if distribution is None:
            return NULL
        cdef Sampler sampler = Sampler(distribution)
        self.samplers.append(sampler)
        return &sampler.law

    def run(
        self, Py_ssize_t designs, size_t buffers, size_t scales, uint64_t seed, replications,
        size_t out, size_t trace,
    ):
        """The arrays come by address; `scales` and `trace` may be 0."""
        cdef Run run = self.settings
        cdef uint64_t first = replications.start
        run.seed, run.replications = seed, len(replications)
        run.buffers, run.scales, run.trace = <int64_t*>buffers, <double*>scales, <double*>trace
        if scales:
            run.mode = SCALED
        with nogil:
            run_all(&run, designs, first, <double*>out)

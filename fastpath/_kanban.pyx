"""The event kernel of a kanban system. des_models.kanban_model states the rules.

Cards of one kind are alike, so a store is a count of units, and only queues keep an order.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint64_t

from des_models.sampler cimport Law, Sampler, Stream, draw, open_stream
from fastpath.kanban_queues cimport (
    Calendar, Entry, Flags, Pool, Queue, append, earliest, lower_first, pop, raise_flag, schedule,
)

import numpy as np

from des_models import kanban, kanban_backend, kanban_loops
from des_models.streams import UNIT_UNIFORM, sampler_for
from fastpath import interrupts

cdef enum:
    STEPS_BETWEEN_CHECKS = 200000

# As in des_models.kanban_backend.
cdef enum:
    ORDERS, FROM_STOCK, EARLIER_WAIT, LATER_WAIT, SUMS

cdef int64_t MAX_UNITS = kanban.MAX_UNITS

ctypedef struct Need:
    Loop* loop
    int64_t units

ctypedef struct Centre:
    int64_t machines, free_machines, posted, place
    Loop* first_loop

ctypedef struct Loop:
    int64_t units, opened, container, place  # `opened` is what is left in the front container
    double unit_time, changed_at
    Queue claims, board
    Centre* centre
    Loop* supplier      # NULL in a production loop
    Loop* next_at_centre
    Need* needs
    Need* needs_end
    int64_t product
    Stream times        # its law is NULL if a transfer takes no time

ctypedef struct Product:
    Loop* loop
    double threshold
    Stream quantities


@cython.final
cdef class Plant:
    """One call's work. fastpath.kanban checks what is passed to it."""

    cdef Loop* loops
    cdef Centre* centres
    cdef Product* products
    cdef Py_ssize_t loop_count, centre_count, product_count
    cdef Stream gaps, luck
    cdef Pool pool
    cdef Calendar calendar
    cdef Flags to_serve
    cdef double now, due, behind, warm_at
    cdef int64_t warmup, total, halfway, admitted, open_orders, max_open_orders, posts, steps
    cdef double* sums
    cdef double* mean_stock
    cdef list owned, log
    cdef bint logging

    def __cinit__(self, network, length, int64_t most_cards):
        self.owned = []
        self.loop_count, self.product_count = len(network.loops), len(network.products)
        self.centre_count = len(network.system.centres)
        self.warmup, self.total = length.warmup, length.total
        self.halfway = length.warmup + length.parts // 2
        self.max_open_orders = kanban_backend.MAX_OPEN_ORDERS
        self.loops = <Loop*>self.zeros(self.loop_count * sizeof(Loop))
        self.centres = <Centre*>self.zeros(self.centre_count * sizeof(Centre))
        self.products = <Product*>self.zeros(self.product_count * sizeof(Product))
        self.to_serve.high = <uint64_t*>self.zeros((self.loop_count + self.centre_count) // 8 + 8)
        # A card or an open order is in one queue at most.
        most_entries = most_cards + min(self.max_open_orders, self.total)
        self.pool.start = <Entry*>self.zeros(most_entries * sizeof(Entry))
        self.calendar.times = <double*>self.zeros((most_cards + 2) * sizeof(double))
        self.calendar.loops = <int64_t*>self.zeros((most_cards + 2) * sizeof(int64_t))
        self.gaps.law, self.luck.law = self.law(network.interarrival), self.law(UNIT_UNIFORM)
        self.lay_out(network)

    cdef void* zeros(self, size_t size) except NULL:
        cdef int64_t[::1] memory = np.zeros(size // 8 + 1, dtype=np.int64)
        self.owned.append(memory)
        return &memory[0]

    cdef const Law* law(self, distribution) except NULL:
        cdef Sampler sampler = sampler_for(distribution)
        self.owned.append(sampler)
        return &sampler.law

    cdef lay_out(self, network):
        cdef Py_ssize_t place, source
        cdef Loop* loop
        cdef double threshold = 0
        for place, centre in enumerate(network.system.centres):
            self.centres[place].machines = centre.machines or 2**62
            self.centres[place].place = self.loop_count + place
        for place, given in enumerate(network.loops):
            loop = &self.loops[place]
            loop.place, loop.container = place, given.container
            loop.centre = &self.centres[<Py_ssize_t>given.centre]
            loop.times.source = kanban_loops.time_source(place)
            if given.time is not None:
                loop.times.law = self.law(given.time)
            if given.supplier is not None:
                loop.supplier = &self.loops[<Py_ssize_t>given.supplier]
                continue
            loop.next_at_centre, loop.centre.first_loop = loop.centre.first_loop, loop
            loop.needs = loop.needs_end = <Need*>self.zeros(len(given.needs) * sizeof(Need))
            for source, units in given.needs:
                loop.needs_end[0] = Need(&self.loops[source], units)
                loop.needs_end += 1
        for place, product in enumerate(network.products):
            threshold += product.share
            loop = &self.loops[<Py_ssize_t>product.loop]
            loop.product = place
            self.products[place].loop, self.products[place].threshold = loop, threshold
            self.products[place].quantities.law = self.law(product.quantity)
            self.products[place].quantities.source = kanban_loops.quantity_source(product.loop)
        self.gaps.source, self.luck.source = kanban_loops.ARRIVALS, kanban_loops.MIX

    def run(
        self, const int64_t[:, ::1] cards, uint64_t seed, uint64_t first_replication,
        double[:, :, :, ::1] sums, double[:, :, ::1] stock, list log=None,
    ):
        """Add to the tallies. `log` has a list for each loop and product, which gets its times."""
        cdef Py_ssize_t design, column
        self.log, self.logging = log, log is not None
        with nogil:
            for design in range(cards.shape[0]):
                for column in range(stock.shape[1]):
                    self.sums, self.mean_stock = &sums[design, column, 0, 0], &stock[design, column, 0]
                    self.fill_stores(&cards[design, 0], seed, first_replication + column)
                    self.simulate()

    cdef void fill_stores(
        self, const int64_t* cards, uint64_t seed, uint64_t replication
    ) noexcept nogil:
        """Queues and the calendar are empty already, since every run goes on until they are."""
        cdef Py_ssize_t place
        cdef Loop* loop
        for place in range(self.loop_count):
            loop = &self.loops[place]
            loop.units, loop.opened = cards[place] * loop.container, loop.container
            loop.unit_time = loop.changed_at = 0
            rewind(&loop.times, seed, replication)
        for place in range(self.centre_count):
            self.centres[place].free_machines = self.centres[place].machines
        for place in range(self.product_count):
            rewind(&self.products[place].quantities, seed, replication)
        rewind(&self.gaps, seed, replication)
        rewind(&self.luck, seed, replication)
        self.calendar.times[1] = INFINITY
        self.now = self.behind = self.warm_at = 0
        self.admitted = 0
        self.await_order()

    cdef int simulate(self) except -1 nogil:
        cdef int64_t place
        while True:
            if self.calendar.times[1] < self.next_order():
                self.now = self.calendar.times[1]
                self.receive(&self.loops[earliest(&self.calendar)])
            elif self.next_order() < INFINITY:
                self.now = max(self.now, self.due)
                self.admit_order()
            else:
                return 0
            while (self.to_serve.low | self.to_serve.raised_high) and self.instant_is_over():
                place = lower_first(&self.to_serve)
                if place < self.loop_count:
                    self.hand_out(&self.loops[place])
                else:
                    self.start_work(&self.centres[place - self.loop_count])
            self.steps += 1
            if self.steps > STEPS_BETWEEN_CHECKS:
                self.steps = 0
                with gil:
                    interrupts.check()

    cdef inline double next_order(self) noexcept nogil:
        return self.due if self.open_orders < self.max_open_orders else INFINITY

    cdef inline bint instant_is_over(self) noexcept nogil:
        return self.calendar.times[1] > self.now and self.next_order() > self.now

    cdef inline void await_order(self) noexcept nogil:
        cdef double gap = draw(&self.gaps)
        self.due = self.now + max(gap - self.behind, 0.0)
        self.behind = max(self.behind - gap, 0.0)

    cdef inline void admit_order(self) noexcept nogil:
        cdef double luck = draw(&self.luck)
        cdef Py_ssize_t place, chosen = 0
        for place in range(self.product_count - 1):
            chosen += self.products[place].threshold <= luck
        cdef Product* product = &self.products[chosen]
        cdef Entry* order = append(&product.loop.claims, &self.pool)
        self.behind += self.now - self.due
        order.units = max(<int64_t>min(draw(&product.quantities) + 0.5, <double>MAX_UNITS), 1)
        order.number, order.arrival = self.admitted, self.now - self.behind
        raise_flag(&self.to_serve, product.loop.place, product.loop.units > 0)
        self.open_orders += 1
        self.admitted += 1
        if self.admitted == self.warmup:
            self.warm_at = self.now
            for place in range(self.loop_count):
                self.loops[place].unit_time, self.loops[place].changed_at = 0, self.now
        if self.admitted < self.total:
            self.await_order()
            return
        self.due = INFINITY
        for place in range(self.loop_count):
            self.count(&self.loops[place], 0)
            self.mean_stock[place] = self.loops[place].unit_time / (self.now - self.warm_at or 1)

    cdef inline int receive(self, Loop* loop) except -1 nogil:
        """A container has been made or moved."""
        self.count(loop, loop.container)
        loop.centre.free_machines += loop.supplier == NULL
        raise_flag(&self.to_serve, loop.place, loop.claims.first != NULL)
        raise_flag(&self.to_serve, loop.centre.place, loop.centre.posted > 0)
        return self.note(loop.place) if self.logging else 0

    cdef inline int hand_out(self, Loop* store) except -1 nogil:
        """Serve a production loop's claims. A withdrawal's `number` is minus its loop's place."""
        cdef Entry* claim
        cdef Loop* loop
        cdef int64_t units
        while store.units and store.claims.first != NULL:
            claim = store.claims.first
            units = min(claim.units, store.units)
            claim.units -= units
            self.count(store, -units)
            store.opened -= units
            while store.opened <= 0:
                store.opened += store.container
                append(&store.board, &self.pool).number = self.posts
                self.posts += 1
                store.centre.posted += 1
                raise_flag(&self.to_serve, store.centre.place, True)
            if claim.units:
                break
            pop(&store.claims, &self.pool)
            if claim.number >= 0:
                self.close_order(store.product, claim)
                continue
            loop = &self.loops[-claim.number]
            if loop.times.law == NULL:
                self.receive(loop)
            else:
                schedule(&self.calendar, self.now + draw(&loop.times), loop.place)
        return 0

    cdef inline int close_order(self, int64_t product, const Entry* order) except -1 nogil:
        cdef double* sums = self.sums + product * SUMS
        self.open_orders -= 1
        if order.number >= self.warmup:
            sums[ORDERS] += 1
            sums[FROM_STOCK] += self.now == order.arrival
            sums[EARLIER_WAIT + (order.number >= self.halfway)] += self.now - order.arrival
        return self.note(self.loop_count + product) if self.logging else 0

    cdef inline void start_work(self, Centre* centre) noexcept nogil:
        cdef Loop* loop
        cdef Loop* store
        cdef Need* need
        cdef Entry* claim
        while centre.posted and centre.free_machines:
            loop = oldest_ready(centre)
            if loop == NULL:
                return
            pop(&loop.board, &self.pool)
            centre.posted -= 1
            centre.free_machines -= 1
            schedule(&self.calendar, self.now + draw(&loop.times), loop.place)
            need = loop.needs
            while need != loop.needs_end:
                store = need.loop
                self.count(store, -need.units)
                store.opened -= need.units
                while store.opened <= 0:
                    store.opened += store.container
                    claim = append(&store.supplier.claims, &self.pool)
                    claim.units, claim.number = store.container, -store.place
                    raise_flag(&self.to_serve, store.supplier.place, store.supplier.units > 0)
                need += 1

    cdef inline void count(self, Loop* loop, int64_t change) noexcept nogil:
        loop.unit_time += loop.units * (self.now - loop.changed_at)
        loop.units += change
        loop.changed_at = self.now

    cdef int note(self, Py_ssize_t series) except -1 with gil:
        self.log[series].append(self.now)
        return 0


cdef inline Loop* oldest_ready(const Centre* centre) noexcept nogil:
    """The loop of the oldest card on the board whose inputs are all at hand, if any."""
    cdef Loop* oldest = NULL
    cdef Loop* loop = centre.first_loop
    cdef const Need* need
    while loop != NULL:
        if loop.board.first != NULL and (
            oldest == NULL or loop.board.first.number < oldest.board.first.number
        ):
            need = loop.needs
            while need != loop.needs_end and need.loop.units >= need.units:
                need += 1
            if need == loop.needs_end:
                oldest = loop
        loop = loop.next_at_centre
    return oldest


cdef inline void rewind(Stream* stream, uint64_t seed, uint64_t replication) noexcept nogil:
    open_stream(stream, stream.law, seed, replication, stream.source)

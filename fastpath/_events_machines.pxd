# Work on a part, and the failures and repairs that hold it up.

from libc.stdint cimport uint64_t

from des_models.sampler cimport draw
from fastpath._events_calendar cimport set_timer
from fastpath._events_state cimport (
    FAILURE, FINISH, REPAIR_DONE, WORKING, Breakdowns, Machine, Part, Shop, enter,
)


cdef inline void schedule(Shop* shop, uint64_t timer, double delay) noexcept nogil:
    set_timer(&shop.calendar, timer, shop.now + delay)
    shop.expired |= -<uint64_t>(timer == shop.expired)


cdef inline void start_work(Shop* shop, Machine* machine, Part* part) noexcept nogil:
    cdef double work = draw(&machine.station.processing)
    machine.part = part
    shop.busy += 1
    enter(shop, machine, WORKING)
    if machine.breakdowns == NULL:
        schedule(shop, machine.timer, work)
    else:
        machine.breakdowns.work = work
        work_on(shop, machine.breakdowns)


cdef inline void work_on(Shop* shop, Breakdowns* state) noexcept nogil:
    """Work until the part is done or the machine fails."""
    if shop.by_clock:
        state.interrupted = shop.now + state.work > state.fail_at
        if not state.interrupted:
            schedule(shop, state.machine.timer, state.work)
        elif state.fail_at > shop.now:
            state.work -= state.fail_at - shop.now
    elif state.life < state.work:
        state.work -= state.life
        state.due = FAILURE
        schedule(shop, state.timer, state.life)
    else:
        state.life -= state.work
        state.due = FINISH
        schedule(shop, state.timer, state.work)


cdef inline void fail(Shop* shop, Breakdowns* state) noexcept nogil:
    enter(shop, state.machine, state.machine.activity)
    state.machine.down = True
    state.due = REPAIR_DONE
    if shop.crew:
        shop.crew -= 1
        schedule(shop, state.timer, draw(&state.repairs))
        return
    state.behind = NULL
    if shop.first_to_repair == NULL:
        shop.first_to_repair = state
    else:
        shop.last_to_repair.behind = state
    shop.last_to_repair = state


cdef inline void end_repair(Shop* shop, Breakdowns* state) noexcept nogil:
    cdef Breakdowns* waiting = shop.first_to_repair
    if waiting == NULL:
        shop.crew += 1
    else:
        shop.first_to_repair = waiting.behind
        schedule(shop, waiting.timer, draw(&waiting.repairs))
    enter(shop, state.machine, state.machine.activity)
    state.machine.down = False
    renew(shop, state)
    if state.interrupted or not shop.by_clock:
        work_on(shop, state)


cdef inline void renew(Shop* shop, Breakdowns* state) noexcept nogil:
    state.life = draw(&state.uptimes)
    if shop.by_clock:
        state.fail_at = shop.now + state.life
        state.due = FAILURE
        schedule(shop, state.timer, state.life)

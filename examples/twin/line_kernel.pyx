# cython: language_level=3, show_performance_hints=False
"""The departure recursion of a reliable serial line, on linetune's own random numbers."""

import numpy as np

from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport free, malloc

from des_models.sampler cimport Sampler, Stream, draw, open_stream


def departures(
    list samplers, list sources, const int64_t[:] buffers,
    uint64_t seed, uint64_t replication, Py_ssize_t parts,
):
    """When each part leaves each station, as stations × parts."""
    cdef Py_ssize_t stations = len(samplers), station, part, ahead
    cdef double time
    cdef Sampler sampler
    times = np.zeros((stations, parts))
    cdef double[:, ::1] leave = times
    cdef Stream* streams = <Stream*> malloc(stations * sizeof(Stream))
    if not streams:
        raise MemoryError
    try:
        for station, sampler in enumerate(samplers):
            open_stream(&streams[station], &sampler.law, seed, replication, sources[station])
        with nogil:
            for part in range(parts):
                time = 0
                for station in range(stations):
                    if part:
                        time = max(time, leave[station, part - 1])
                    time += draw(&streams[station])
                    if station < stations - 1:
                        ahead = part - buffers[station] - 1
                        if ahead >= 0:
                            time = max(time, leave[station + 1, ahead])
                    leave[station, part] = time
    finally:
        free(streams)
    return times

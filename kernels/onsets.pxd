"""Tells whether a sound is beginning, from frames of a log spectrum and its deltas."""

cdef enum:
    GROUPS = 5  # of bands; with fewer bands in each, noise alone would seem to rise


cdef struct Onsets:
    int bands
    float least_rise, least_level  # in nepers of power
    float rises[GROUPS]


cdef inline void forget(Onsets *onsets) noexcept nogil:
    cdef int group
    for group in range(GROUPS):
        onsets.rises[group] = 0


cdef inline bint is_rising(Onsets *onsets, const float *frame) noexcept nogil:
    """The deltas, which span four frames, add up to the rise since the last low. The statics
    could not show it, as they are relative to the loudest frame so far.
    """
    cdef int group, band, first, end
    cdef float level, delta
    cdef bint rising = False
    for group in range(GROUPS):
        first, end = group * onsets.bands // GROUPS, (group + 1) * onsets.bands // GROUPS
        level = delta = 0
        for band in range(first, end):
            level += frame[band]
            delta += frame[onsets.bands + band]
        delta = 0.95 * onsets.rises[group] + delta / (4 * (end - first))
        onsets.rises[group] = delta if 0 < delta < 100 else 0
        rising |= not (delta < onsets.least_rise or level < onsets.least_level * (end - first))
    return rising

"""Whether the sound of each of a word's phones bears out the phones before and after it."""

import numpy as np

from libc.math cimport INFINITY, expf, logf

cdef enum:
    MAX_PHONES = 64  # of a word
    MAX_STATES = 4 * MAX_PHONES
    MAX_UNITS = 128  # as in models.acoustic

cdef struct Path:
    float score, context


cdef class NeighbourFit:
    """In each step the network also guesses which phones lie before and after the present one,
    as log odds to be added to their priors.

    priors: [units, 2, units], the log probability of each unit before, and after, each unit.
    starts: each unit's first state, and then the number of states.
    transitions: [states, 3], the scores to stay, step and skip.
    In a path's score, the neighbours count `weight` times.
    """

    cdef const float[:, :, ::1] priors
    cdef const int[::1] starts
    cdef const float[:, ::1] transitions
    cdef float weight

    def __cinit__(self, priors, starts, transitions, float weight):
        units, sizes = len(starts) - 1, np.diff(starts)
        if not (
            0 < units <= MAX_UNITS
            and np.shape(priors) == (units, 2, units)
            and starts[0] == 0 < sizes.min()
            and np.shape(transitions) == (starts[units], 3)
        ):
            raise ValueError("the priors, the units and the states do not fit each other")
        self.priors = np.exp(priors, dtype=np.float32, order="C")
        self.starts, self.transitions = np.array(starts, np.intc), np.array(transitions, np.float32)
        self.weight = weight

    def of(
        self, const float[:, ::1] scores not None, const float[:, ::1] guesses not None,
        int start, int end, phones,
    ):
        """The best path of a word from step `start` up to `end`: its score, and the log
        likelihood ratio of its neighbours. None if there is no path.

        scores: [steps, states]. guesses: [steps, 2 * units]. `phones` are the word's units, between
        the one before it and the one after it.
        """
        cdef int units = self.priors.shape[0], count = len(phones) - 2, states = 0, place, state
        cdef int chain[MAX_PHONES + 2]
        cdef int outputs[MAX_STATES]
        cdef int places[MAX_STATES]
        if scores.shape[1] != self.starts[units] or guesses.shape[1] != 2 * units:
            raise ValueError("each step needs a score for each state, and two guesses for each unit")
        if not 0 <= start < end <= min(scores.shape[0], guesses.shape[0]):
            raise ValueError("the word lies outside the steps")
        if not 0 < count <= MAX_PHONES:
            return None
        for place in range(count + 2):
            chain[place] = phones[place]
            if not 0 <= chain[place] < units:
                raise ValueError("a phone is no unit")
        for place in range(count):
            for state in range(self.starts[chain[place + 1]], self.starts[chain[place + 1] + 1]):
                if states == MAX_STATES:
                    return None
                outputs[states], places[states] = state, place
                states += 1

        cdef Path paths[MAX_STATES + 1]
        cdef float contexts[MAX_PHONES]
        cdef int t
        with nogil:
            for state in range(states + 1):
                paths[state] = Path(-INFINITY if state else 0, 0)
            for t in range(start, end):
                self.weigh_neighbours(&guesses[t, 0], chain, count, contexts)
                for state in range(states - 1, -1, -1):  # backwards, so that it can work in place
                    if t > start:
                        paths[state].score += self.transitions[outputs[state], 0]
                        self.arrive(paths, outputs, state)
                    paths[state].score += scores[t, outputs[state]] + self.weight * contexts[places[state]]
                    paths[state].context += contexts[places[state]]
            self.arrive(paths, outputs, states)
        return (paths[states].score, paths[states].context) if paths[states].score > -INFINITY else None

    cdef inline void arrive(self, Path *paths, const int *outputs, int state) noexcept nogil:
        cdef int stride
        cdef float score
        for stride in range(1, min(state, 2) + 1):
            score = paths[state - stride].score + self.transitions[outputs[state - stride], stride]
            if score > paths[state].score:
                paths[state] = paths[state - stride]
                paths[state].score = score

    cdef void weigh_neighbours(
        self, const float *guesses, const int *chain, int count, float *contexts
    ) noexcept nogil:
        """log p(neighbours | phone, sound) - log p(neighbours | phone), for each phone."""
        cdef int units = self.priors.shape[0], place, unit
        cdef float odds[2 * MAX_UNITS]
        cdef float before, after
        cdef const float *priors
        for unit in range(2 * units):
            odds[unit] = expf(min(max(guesses[unit], -30), 30))
        for place in range(count):
            priors, before, after = &self.priors[chain[place + 1], 0, 0], 1e-20, 1e-20
            for unit in range(units):
                before += priors[unit] * odds[unit]
                after += priors[units + unit] * odds[units + unit]
            contexts[place] = logf(odds[chain[place]] / before) + logf(odds[units + chain[place + 2]] / after)

"""Frame-synchronous Level Building: every level of the word graph advances on each frame.

Each state keeps two paths, the best and the best with another meaning, so that one pass gives the
sentence and its nearest rival. A slower pass can keep more meanings.
"""

from libc.math cimport INFINITY, logf
from libc.stdint cimport int32_t, uint32_t
from libc.stdlib cimport calloc, free, realloc

cdef enum:
    SPARE_RECORDS = 1 << 20
    RECORDS_PER_FRAME = 256
    MAX_RANKS = 5

cdef packed struct State:
    int32_t output, branch
    float stay, step, skip, leave

cdef packed struct Branch:
    int32_t first_child, first_ending

cdef packed struct Ending:
    int32_t level
    float score
    uint32_t times, plus
    int32_t min_frames
    float log_frames, stiffness

cdef packed struct Final:
    float score
    uint32_t times, plus

cdef struct Token:
    double score
    uint32_t meaning
    int32_t record  # of the path's last finished word

cdef struct Record:
    double score
    int32_t ending, frames, previous

# A place that is alive: a state, or a level at which words have just ended.
cdef struct Place:
    int32_t index
    Token tokens[MAX_RANKS]  # the best first
    int32_t endings[MAX_RANKS]  # at a level, the words that brought each token

# Only the living are listed. `slots` finds a place in the list; a stale slot is harmless.
cdef struct Places:
    Place *items
    int32_t *slots
    int count


cdef inline Place *place_for(Places *places, int index, int ranks) noexcept nogil:
    cdef int slot = places.slots[index]
    cdef Place *place = places.items + slot
    if slot >= places.count or place.index != index:
        places.slots[index] = places.count
        place = places.items + places.count
        places.count += 1
        place.index = index
        empty(place, ranks)
    return place


cdef inline void empty(Place *place, int ranks) noexcept nogil:
    cdef int rank
    for rank in range(ranks):
        place.tokens[rank] = Token(-INFINITY, 0, 0)


cdef inline void offer(Place *place, Token token, int ending, int ranks) noexcept nogil:
    """The token takes the place of a worse one with its meaning, or else of the last."""
    cdef int at = 0
    while at < ranks - 1 and place.tokens[at].meaning != token.meaning:
        at += 1
    if not token.score > place.tokens[at].score:
        return
    while at and token.score > place.tokens[at - 1].score:
        place.tokens[at] = place.tokens[at - 1]
        if ending >= 0:
            place.endings[at] = place.endings[at - 1]
        at -= 1
    place.tokens[at] = token
    if ending >= 0:
        place.endings[at] = ending


cdef class LevelBuilding:
    """Paths further than `beam` behind the best are dropped. While more than `crowd` states are
    alive the beam narrows, which bounds the cost of a large grammar.
    """

    cdef const State[::1] states
    cdef const Branch[::1] branches
    cdef const int32_t[::1] children
    cdef const Ending[::1] endings
    cdef const Final[::1] finals
    cdef Places alive, coming, levels
    cdef Record *records
    cdef int record_count, record_capacity, columns, crowd, leader, ranks
    cdef readonly int frames
    cdef double beam, narrowed, cutoff

    def __cinit__(self, network, double beam, int crowd=1 << 30):
        network.check()
        self.states, self.branches = _frozen(network.states), _frozen(network.branches)
        self.children, self.endings = _frozen(network.children), _frozen(network.endings)
        self.finals = _frozen(network.finals)
        self.beam, self.crowd = beam, crowd
        self.columns = int(network.states["output"].max()) + 1
        _allocate(&self.alive, self.states.shape[0])
        _allocate(&self.coming, self.states.shape[0])
        _allocate(&self.levels, self.finals.shape[0])
        self.reset()

    def __dealloc__(self):
        _release(&self.alive)
        _release(&self.coming)
        _release(&self.levels)
        free(self.records)

    def reset(self, int ranks=2):
        """Starts an utterance, for which each state keeps so many meanings."""
        if not 1 <= ranks <= MAX_RANKS:
            raise ValueError(f"a state keeps 1 to {MAX_RANKS} meanings")
        self.ranks = ranks
        self.frames = self.alive.count = self.levels.count = self.record_count = 0
        self.narrowed, self.cutoff, self.leader = self.beam, -INFINITY, -1
        if not self.reserve(1):
            raise MemoryError
        self.records[0], self.record_count = Record(0, -1, 0, -1), 1
        place_for(&self.levels, 0, ranks).tokens[0] = Token(0, 1, 0)

    def advance(self, const float[:, ::1] scores not None):
        """Take in log likelihoods, [frames, outputs]."""
        if scores.shape[1] < self.columns:
            raise ValueError(f"scores need {self.columns} columns")
        cdef Py_ssize_t t
        cdef bint has_room = True
        with nogil:
            for t in range(scores.shape[0]):
                self.propagate(&scores[t, 0])
                self.frames += 1
                self.end_words()
                has_room = self.record_levels()
                if not has_room:
                    break
        if not has_room:
            raise MemoryError

    def best(self):
        """The best whole sentence and its nearest rivals, as far as they exist.

        Each is (score, words), and each word is (ending, frames at its end, score at its end).
        """
        cdef Place winners
        cdef Token token
        cdef Final final
        cdef int i, rank
        empty(&winners, self.ranks)
        for i in range(self.levels.count):
            final = self.finals[self.levels.items[i].index]
            for rank in range(self.ranks):
                token = self.levels.items[i].tokens[rank]
                token.score += final.score
                token.meaning = token.meaning * final.times + final.plus
                offer(&winners, token, -1, self.ranks)
        return [
            (winners.tokens[rank].score, self.trace(winners.tokens[rank].record))
            for rank in range(self.ranks)
            if winners.tokens[rank].score > -INFINITY
        ]

    def leading(self):
        """The best path so far, whole or not: the state that it is in (or -1), and its words."""
        if self.leader < 0:
            return -1, []
        cdef Place *place = self.alive.items + self.leader
        return place.index, self.trace(place.tokens[0].record)

    cdef list trace(self, int record):
        cdef list words = []
        while record > 0:
            words.append((self.records[record].ending, self.records[record].frames, self.records[record].score))
            record = self.records[record].previous
        words.reverse()
        return words

    cdef void propagate(self, const float *scores) noexcept nogil:
        cdef int i
        cdef double old_cutoff = self.cutoff, best = -INFINITY
        self.coming.count, self.cutoff = 0, -INFINITY
        if self.leader >= 0:  # the leader goes first, so that the cutoff is tight from the start
            self.move_on(self.alive.items + self.leader, scores)
        for i in range(self.alive.count):
            if i != self.leader and self.alive.items[i].tokens[0].score >= old_cutoff:
                self.move_on(self.alive.items + i, scores)
        for i in range(self.levels.count):
            if self.levels.items[i].tokens[0].score >= old_cutoff:
                self.enter_children(self.levels.items[i].index, self.levels.items + i, 0, scores)
        self.alive, self.coming = self.coming, self.alive
        self.leader = -1
        for i in range(self.alive.count):
            if self.alive.items[i].tokens[0].score > best:
                best, self.leader = self.alive.items[i].tokens[0].score, i
        if self.alive.count > self.crowd:
            self.narrowed = max(0.85 * self.narrowed, 0.3 * self.beam)
        else:
            self.narrowed = min(1.1 * self.narrowed, self.beam)

    cdef inline void move_on(self, const Place *place, const float *scores) noexcept nogil:
        cdef const State *state = &self.states[place.index]
        self.enter(place.index, place, state.stay, scores)
        if state.step > -INFINITY:
            self.enter(place.index + 1, place, state.step, scores)
        if state.skip > -INFINITY:
            self.enter(place.index + 2, place, state.skip, scores)
        if state.leave > -INFINITY:
            self.enter_children(state.branch, place, state.leave, scores)

    cdef inline void enter_children(
        self, int branch, const Place *origin, float cost, const float *scores
    ) noexcept nogil:
        cdef int i
        for i in range(self.branches[branch].first_child, self.branches[branch + 1].first_child):
            self.enter(self.children[i], origin, cost, scores)

    cdef inline void enter(
        self, int state, const Place *origin, float cost, const float *scores
    ) noexcept nogil:
        cdef double gain = <double>cost + scores[self.states[state].output]
        cdef Token token = origin.tokens[0]
        token.score += gain
        if not token.score > self.cutoff:
            return
        self.cutoff = max(self.cutoff, token.score - self.narrowed)
        cdef int rank, ranks = self.ranks
        cdef Place *place = place_for(&self.coming, state, ranks)
        offer(place, token, -1, ranks)
        for rank in range(1, ranks):
            token = origin.tokens[rank]
            token.score += gain
            if not token.score > self.cutoff:
                break
            offer(place, token, -1, ranks)

    cdef void end_words(self) noexcept nogil:
        cdef int i, e, rank, frames
        cdef float stretch
        cdef const State *state
        cdef const Ending *ending
        cdef Token token
        # A beam that prunes nothing would fill the memory. Past its share, only the leader goes on.
        cdef bint is_full = self.record_count > SPARE_RECORDS + RECORDS_PER_FRAME * <long long>self.frames
        self.levels.count = 0
        for i in range(self.alive.count):
            if is_full and i != self.leader:
                continue
            state = &self.states[self.alive.items[i].index]
            for e in range(self.branches[state.branch].first_ending, self.branches[state.branch + 1].first_ending):
                ending = &self.endings[e]
                for rank in range(self.ranks):
                    token = self.alive.items[i].tokens[rank]
                    token.score += state.leave
                    frames = self.frames - self.records[token.record].frames
                    if token.score > self.cutoff and frames >= ending.min_frames:
                        stretch = logf(frames) - ending.log_frames
                        token.score += ending.score - ending.stiffness * stretch * stretch
                        token.meaning = token.meaning * ending.times + ending.plus
                        offer(place_for(&self.levels, ending.level, self.ranks), token, e, self.ranks)

    cdef bint record_levels(self) noexcept nogil:
        cdef int i, rank
        cdef Token *token
        if not self.reserve(self.ranks * self.levels.count):
            return False
        for i in range(self.levels.count):
            for rank in range(self.ranks):
                token = &self.levels.items[i].tokens[rank]
                if token.score > -INFINITY:
                    self.records[self.record_count] = Record(
                        token.score, self.levels.items[i].endings[rank], self.frames, token.record
                    )
                    token.record = self.record_count
                    self.record_count += 1
        return True

    cdef bint reserve(self, int more) noexcept nogil:
        """The records grow by doubling and are kept, so later utterances allocate nothing."""
        cdef long long capacity = 2 * (<long long>self.record_count + more) + 4096
        if <long long>self.record_count + more <= self.record_capacity:
            return True
        cdef void *grown = realloc(self.records, capacity * sizeof(Record)) if capacity < 1 << 30 else NULL
        if grown != NULL:
            self.records, self.record_capacity = <Record *>grown, capacity
        return grown != NULL


cdef _frozen(array):
    """What was checked must not change, and a copy of a large grammar would take megabytes."""
    if not (array.flags.owndata and array.flags.c_contiguous):
        array = array.copy()
    array.flags.writeable = False
    return array


cdef _allocate(Places *places, Py_ssize_t count):
    places.items = <Place *>calloc(count, sizeof(Place))
    places.slots = <int32_t *>calloc(count, sizeof(int32_t))
    if places.items == NULL or places.slots == NULL:
        raise MemoryError


cdef void _release(Places *places) noexcept:
    free(places.items)
    free(places.slots)

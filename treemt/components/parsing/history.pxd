"""The state of a parse, its two kinds of step, and the facts that features read from it.

A state is the newest of the constituents that have no parent yet. It points to the one below it,
so states share their histories. features.py names the fields, in this order.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

cdef enum:
    # Words
    HEAD, FIRST, LAST, LEFT, LEFT2, RIGHT, RIGHT2
    # The action that made it; those that took in its outermost dependents; those that made them
    LABEL, LEFT_LABEL, LEFT2_LABEL, RIGHT_LABEL, RIGHT2_LABEL, LEFT_KIND, RIGHT_KIND
    LEFTS, RIGHTS, LENGTH
    # Of its links: the span of target words, their number, and the sum of their positions
    LOW, HIGH, LINKS, SUM
    BELOW, BEFORE, FIELDS

cdef enum:
    # The fields of `now`
    NEXT, OPENING, CLOSING, DISTANCE, REMAINING, CLOSED, JOINED, AHEAD, GAP, GAP_AHEAD

cdef enum:
    ITEMS = 4
    MAX_ATOMS = 256


cdef struct State:
    int32_t f[FIELDS]


cdef struct Machine:
    # Of the features
    const int32_t* atoms  # rows of item, field, offset and column
    const int32_t* templates  # rows of three atoms; atom 0 is nothing
    int atom_count, template_count
    uint64_t table_rows
    # Of the actions
    const uint8_t* head_is_left
    int shifts, actions
    # Of the batch. Columns and links have a row for each kind, `stride` apart
    uint64_t* columns
    const int32_t* links
    const int32_t* landing
    int64_t stride
    # Of the sentence
    int64_t start
    int size


cdef inline int configure(Machine* m, object features, object batch, const uint8_t[::1] head_is_left,
                          int shifts, int64_t table_rows) except -1:
    """Points `m` at the arrays of the features and the batch, which the caller keeps alive."""
    cdef const int32_t[:, ::1] atoms = features.atoms, templates = features.templates
    cdef const int32_t[:, ::1] links = batch.links
    cdef const int32_t[::1] landing = batch.landing
    cdef uint64_t[:, ::1] columns = batch.columns
    m.atoms, m.atom_count = &atoms[0, 0], atoms.shape[0]
    m.templates, m.template_count = &templates[0, 0], templates.shape[0]
    m.head_is_left, m.actions, m.shifts = &head_is_left[0], head_is_left.shape[0], shifts
    m.columns, m.stride, m.table_rows = &columns[0, 0], columns.shape[1], table_rows
    m.links, m.landing = &links[0, 0], &landing[0]
    return 0


cdef inline State nothing() noexcept nogil:
    """State 0 of every search: it lies below the first constituent."""
    cdef State state
    cdef int field
    for field in range(FIELDS):
        state.f[field] = -1
    state.f[BELOW] = state.f[BEFORE] = state.f[LINKS] = 0
    return state


cdef inline int32_t bucket(int32_t size) noexcept nogil:
    return size if size < 5 else 5 + (size > 6) + (size > 9) + (size > 14) + (size > 24)


cdef inline int32_t link(const Machine* m, int field, int word) noexcept nogil:
    return m.links[(field - LOW) * m.stride + m.start + word]


cdef inline State word_state(const Machine* m, int word) noexcept nogil:
    cdef State new = nothing()
    cdef int field
    new.f[HEAD] = new.f[FIRST] = new.f[LAST] = word
    new.f[LEFTS], new.f[RIGHTS], new.f[LENGTH] = 0, 0, 1
    for field in range(LOW, SUM + 1):
        new.f[field] = link(m, field, word)
    return new


cdef inline void join_links(State* new, const State* a, const State* b) noexcept nogil:
    if not a.f[LINKS] or not b.f[LINKS]:
        a = b if b.f[LINKS] else a
        new.f[LOW], new.f[HIGH], new.f[LINKS], new.f[SUM] = a.f[LOW], a.f[HIGH], a.f[LINKS], a.f[SUM]
    else:
        new.f[LOW], new.f[HIGH] = min(a.f[LOW], b.f[LOW]), max(a.f[HIGH], b.f[HIGH])
        new.f[LINKS], new.f[SUM] = a.f[LINKS] + b.f[LINKS], a.f[SUM] + b.f[SUM]


cdef inline int32_t intruders(const Machine* m, const State* span) noexcept nogil:
    """How many links of other words land inside this span's target span. -1 if it is unaligned."""
    if not span.f[LINKS]:
        return -1
    return m.landing[span.f[HIGH]] - m.landing[span.f[LOW]] - span.f[LINKS]


cdef inline State advance(const Machine* m, const State* states, int32_t at, int action) noexcept nogil:
    """A shift labels the next word. A reduction labels the span of the top two constituents."""
    cdef const State* top = states + at
    cdef const State* under = states + top.f[BELOW]
    cdef State new
    if action < m.shifts:
        new = word_state(m, top.f[LAST] + 1)
        new.f[BELOW] = at
    else:
        if m.head_is_left[action]:
            new = under[0]
            new.f[RIGHT2], new.f[RIGHT2_LABEL] = under.f[RIGHT], under.f[RIGHT_LABEL]
            new.f[RIGHT], new.f[RIGHT_LABEL], new.f[RIGHT_KIND] = top.f[HEAD], action, top.f[LABEL]
            new.f[RIGHTS] = min(new.f[RIGHTS] + 1, 4)
        else:
            new = top[0]
            new.f[LEFT2], new.f[LEFT2_LABEL] = top.f[LEFT], top.f[LEFT_LABEL]
            new.f[LEFT], new.f[LEFT_LABEL], new.f[LEFT_KIND] = under.f[HEAD], action, under.f[LABEL]
            new.f[LEFTS] = min(new.f[LEFTS] + 1, 4)
        new.f[FIRST], new.f[LAST], new.f[BELOW] = under.f[FIRST], top.f[LAST], under.f[BELOW]
        new.f[LENGTH] = bucket(new.f[LAST] + 1 - new.f[FIRST])
        join_links(&new, under, top)
    new.f[LABEL], new.f[BEFORE] = action, at
    return new


cdef inline int32_t target_gap(const Machine* m, int left, int right) noexcept nogil:
    if left < 0 or right >= m.size or not link(m, LINKS, left) or not link(m, LINKS, right):
        return -1
    cdef int32_t gap = link(m, LOW, right) - link(m, LOW, left)
    return 10 + (bucket(gap) if gap >= 0 else -bucket(-gap))


cdef inline void find_rows(const Machine* m, const State* states, int32_t at,
                           int32_t* rows) noexcept nogil:
    """The network's row for each template. Stored parsers depend on this hash."""
    cdef const State* items[ITEMS + 1]
    cdef State now = nothing(), other, joined
    cdef uint64_t values[MAX_ATOMS]
    cdef const int32_t* part
    cdef uint64_t key
    cdef int i, value
    for i in range(ITEMS):
        items[i], at = states + at, states[at].f[BELOW]
    items[ITEMS] = &now
    now.f[NEXT], now.f[OPENING], now.f[CLOSING] = items[0].f[LAST] + 1, 0, m.size - 1
    now.f[DISTANCE] = bucket(items[0].f[HEAD] - items[1].f[HEAD])
    now.f[REMAINING] = bucket(m.size - now.f[NEXT])
    join_links(&joined, items[1], items[0])
    now.f[CLOSED], now.f[JOINED] = min(intruders(m, items[0]), 3), min(intruders(m, &joined), 3)
    now.f[GAP] = target_gap(m, items[1].f[HEAD], items[0].f[HEAD])
    now.f[GAP_AHEAD] = target_gap(m, items[0].f[HEAD], now.f[NEXT])
    if now.f[NEXT] < m.size:
        other = word_state(m, now.f[NEXT])
        join_links(&joined, items[0], &other)
        now.f[AHEAD] = min(intruders(m, &joined), 3)
    values[0] = 0
    for i in range(1, m.atom_count):
        part = m.atoms + 4 * i
        value = items[part[0]].f[part[1]]
        if part[3] < 0:
            values[i] = value + 2
        elif value >= 0 and 0 <= value + part[2] < m.size:
            values[i] = m.columns[part[3] * m.stride + m.start + value + part[2]]
        else:
            values[i] = 0
    for i in range(m.template_count):
        part = m.templates + 3 * i
        key = ((i + 1) * 0x9E3779B97F4A7C15ULL + values[part[0]] * 0xBF58476D1CE4E5B9ULL
               + values[part[1]] * 0x94D049BB133111EBULL + values[part[2]] * 0xD6E8FEB86659FD93ULL)
        key = (key ^ (key >> 32)) * 0xBF58476D1CE4E5B9ULL
        rows[i] = (key >> 32) * m.table_rows >> 32

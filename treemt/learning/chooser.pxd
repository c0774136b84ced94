"""The network of chooser.py, a question at a time, for a kernel whose next question depends on
the last answer. Outputs `first` .. `first + count - 1` are the answers on offer."""

from libc.math cimport expf, logf, sqrtf
from libc.stdint cimport int8_t, int16_t, int32_t, uint64_t

from treemt.learning.layers cimport SIZE, add, dot
from treemt.storage.keys cimport PREFETCH, mix

cdef enum:
    MAX_FACTS = 256
    MAX_WIDTH = 256


cdef struct Chooser:
    const int8_t* inputs
    const int8_t* outputs
    int width
    float unit
    int16_t hidden[MAX_WIDTH]


cdef inline void read(Chooser* net, const int32_t* rows, int count) noexcept nogil:
    cdef int16_t hidden[SIZE]
    cdef const int8_t* weights
    cdef int f, d, block, width = net.width
    for f in range(count):
        for block in range(0, width, 64):
            PREFETCH(net.inputs + <size_t>rows[f] * width + block)
    for block in range(0, width, 64):
        for d in range(SIZE):
            hidden[d] = 0
        for f in range(count):
            weights = net.inputs + <size_t>rows[f] * width + block
            for d in range(SIZE):
                hidden[d] += weights[d]
        for d in range(SIZE):
            net.hidden[block + d] = max(hidden[d], 0)


cdef inline int scores(Chooser* net, int first, int count, float* out) noexcept nogil:
    """Returns the best answer."""
    cdef int answer, d, best = 0, width = net.width
    cdef int32_t total
    cdef const int8_t* weights
    for answer in range(count):
        weights, total = net.outputs + (first + answer) * width, 0
        for d in range(width):
            total += net.hidden[d] * <int16_t>weights[d]
        out[answer] = total * net.unit
        best = answer if out[answer] > out[best] else best
    return best


cdef inline void log_probabilities(Chooser* net, int first, int count, float* out) noexcept nogil:
    cdef float top = out[scores(net, first, count, out)], total = 0
    cdef int answer
    for answer in range(count):
        if out[answer] > top - 16:
            total += expf(out[answer] - top)
    total = logf(total)
    for answer in range(count):
        out[answer] = out[answer] - top - total


cdef struct Pupil:
    # `Vectors` of descent.py, stepped after every lesson.
    float* inputs
    float* outputs
    float* input_squares
    float* output_squares
    int width, count
    float rate, dropout
    uint64_t random
    int32_t kept[MAX_FACTS]
    float hidden[MAX_WIDTH]
    float back[MAX_WIDTH]


cdef inline float draw(Pupil* net) noexcept nogil:
    """From 0 to 1."""
    net.random += 1
    return (mix(net.random, 0) & 0xFFFF) / <float>0x10000


cdef inline float wide_dot(const float* a, const float* b, int width) noexcept nogil:
    cdef float total = 0
    cdef int block
    for block in range(0, width, 64):
        total += dot(a + block, b + block)
    return total


cdef inline void wide_add(float* target, const float* source, float factor, int width) noexcept nogil:
    cdef int block
    for block in range(0, width, 64):
        add(target + block, source + block, factor)


cdef inline void study(Pupil* net, const int32_t* rows, int count) noexcept nogil:
    """Starts a lesson."""
    cdef int f, d, width = net.width
    net.count = 0
    for f in range(count):
        if draw(net) >= net.dropout:
            net.kept[net.count] = rows[f]
            net.count += 1
            PREFETCH(net.input_squares + rows[f])
            for d in range(0, width, 16):
                PREFETCH(net.inputs + <size_t>rows[f] * width + d)
    for d in range(width):
        net.hidden[d] = net.back[d] = 0
    for f in range(net.count):
        wide_add(net.hidden, net.inputs + <size_t>net.kept[f] * width, 1 / (1 - net.dropout), width)
    for d in range(width):
        net.hidden[d] = max(net.hidden[d], <float>0)


cdef inline int guess(Pupil* net, int first, int count, float* odds) noexcept nogil:
    """Writes the probabilities, and returns the best answer."""
    cdef int answer, best = 0
    cdef float top, total = 0
    for answer in range(count):
        odds[answer] = wide_dot(net.hidden, net.outputs + (first + answer) * net.width, net.width)
        best = answer if odds[answer] > odds[best] else best
    top = odds[best]
    for answer in range(count):
        odds[answer] = expf(odds[answer] - top) if odds[answer] > top - 16 else 0
        total += odds[answer]
    for answer in range(count):
        odds[answer] /= total
    return best


cdef inline void correct(Pupil* net, int first, int count, const float* odds, int truth,
                         float weight) noexcept nogil:
    cdef float error, length = wide_dot(net.hidden, net.hidden, net.width)
    cdef float* weights
    cdef int answer
    for answer in range(count):
        error = weight * ((answer == truth) - odds[answer])
        if not -0.002 < error < 0.002:
            weights = net.outputs + (first + answer) * net.width
            wide_add(net.back, weights, error, net.width)
            net.output_squares[first + answer] += error * error * length
            wide_add(weights, net.hidden,
                     net.rate * error / sqrtf(net.output_squares[first + answer]), net.width)


cdef inline void remember(Pupil* net) noexcept nogil:
    """Ends a lesson."""
    cdef int f, d
    cdef int32_t row
    for d in range(net.width):
        net.back[d] = net.back[d] if net.hidden[d] > 0 else 0
    cdef float length = wide_dot(net.back, net.back, net.width)
    for f in range(net.count if length else 0):
        row = net.kept[f]
        net.input_squares[row] += length
        wide_add(net.inputs + <size_t>row * net.width, net.back,
                 net.rate / sqrtf(net.input_squares[row]), net.width)

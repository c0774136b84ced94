from libc.stdint cimport int8_t, int32_t, uint64_t

cdef extern from "core/learning/chooser.h" nogil:
    enum: MAX_FACTS

    cdef struct Chooser:
        const int8_t* inputs
        const int8_t* outputs
        int width
        float unit

    void consider(Chooser*, const int32_t*, int)
    int scores(const Chooser*, int, int, float*)
    void log_probabilities(const Chooser*, int, int, float*)

    cdef struct TrainingState:
        float* inputs
        float* outputs
        float* input_squares
        float* output_squares
        int width
        float rate, dropout
        uint64_t random

    float draw(TrainingState*)
    void study(TrainingState*, const int32_t*, int)
    int guess(const TrainingState*, int, int, float*)
    void correct(TrainingState*, int, int, const float*, int, float)
    void remember(TrainingState*)

/* The sequential part of decoding the shift-XOR code: each word solved frees the next. */
#include "words.h"

#define NEVER INT64_MAX
#define UNROLL_4 _Pragma("GCC unroll 4")

enum { MAX_STEADY_OUTPUTS = 16 };

static bool is_inside(const gf_shifted *job, size_t output, int64_t position) {
    return (uint64_t)position < job->sizes[output] / GF_WORD;
}

/* At each moment, the work on output i touches word (moment - lag) of output j. */
static int64_t lag(const gf_shifted *job, size_t i, size_t j) {
    const int32_t *shifts = job->shifts + i * job->output_count;
    return j == i ? shifts[i] : (int64_t)shifts[i] + shifts[j];
}

/* The first moment from `moment` on at which an output has a word, or NEVER. */
static int64_t next_busy(const gf_shifted *job, int64_t moment) {
    int64_t next = NEVER;
    for (size_t i = 0; i < job->output_count; i++) {
        int64_t delay = lag(job, i, i);
        if (moment < delay + words_in(job, i)) next = earlier(next, later(moment, delay));
    }
    return next;
}

/* Returns whether any output has a word at this moment. */
static bool substitute_at(const gf_shifted *job, int64_t moment) {
    bool busy = false;
    for (size_t i = 0; i < job->output_count; i++) {
        if (!is_inside(job, i, moment - lag(job, i, i))) continue;
        uint64_t word = 0;
        for (size_t j = 0; j < job->output_count; j++) {
            int64_t position = moment - lag(job, i, j);
            if (is_inside(job, j, position)) word ^= word_at(job->operands.outputs[j], position);
        }
        set_word(job->operands.outputs[i], moment - lag(job, i, i), word);
        busy = true;
    }
    return busy;
}

/* The moments at which every word that is touched lies inside its output. */
static range steady_moments(const gf_shifted *job) {
    range steady = {INT64_MIN, NEVER};
    for (size_t i = 0; i < job->output_count; i++)
        for (size_t j = 0; j < job->output_count; j++)
            steady = common(steady, (range){lag(job, i, j), lag(job, i, j) + words_in(job, j)});
    return steady;
}

/* The same work without bounds checks, unrolled for each small count. */
static inline __attribute__((always_inline)) void run_steady(const gf_shifted *job, size_t count,
                                                             range steady) {
    uint8_t *first[MAX_STEADY_OUTPUTS][MAX_STEADY_OUTPUTS];
    for (size_t i = 0; i < count; i++)
        for (size_t j = 0; j < count; j++)
            first[i][j] = job->operands.outputs[j] + (steady.start - lag(job, i, j)) * GF_WORD;
    for (int64_t step = 0; step < steady.end - steady.start; step++) {
        UNROLL_4 for (size_t i = 0; i < count; i++) {
            uint64_t word = 0;
            UNROLL_4 for (size_t j = 0; j < count; j++) word ^= word_at(first[i][j], step);
            set_word(first[i][i], step, word);
        }
    }
}

static void substitute_steadily(const gf_shifted *job, range steady) {
    switch (job->output_count) {
    case 2: run_steady(job, 2, steady); break;
    case 3: run_steady(job, 3, steady); break;
    case 4: run_steady(job, 4, steady); break;
    default: run_steady(job, job->output_count, steady);
    }
}

void gf_substitute(const gf_shifted *job) {
    if (job->output_count < 2) return;
    range steady = steady_moments(job);
    bool has_fast_part = !is_empty(steady) && job->output_count <= MAX_STEADY_OUTPUTS;
    for (int64_t moment = INT32_MIN; moment != NEVER;) {
        if (has_fast_part && moment == steady.start) {
            substitute_steadily(job, steady);
            moment = steady.end;
        }
        moment = substitute_at(job, moment) ? moment + 1 : next_busy(job, moment + 1);
    }
}

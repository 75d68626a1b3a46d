/* The loops of the shift-XOR code; shift_xor.py works out the shifts. Positions count words. */
#include <stdlib.h>
#include <string.h>

#include "engine.h"

#define NEVER INT64_MAX

typedef struct {
    int64_t start, end;
} range;

/* One pass that XORs all of its inputs, and room for where they start. */
typedef struct {
    gf_term *terms;
    const uint8_t **sources;
} workspace;

static int64_t earlier(int64_t a, int64_t b) { return a < b ? a : b; }
static int64_t later(int64_t a, int64_t b) { return a > b ? a : b; }
static range common(range a, range b) {
    return (range){later(a.start, b.start), earlier(a.end, b.end)};
}
static bool is_empty(range a) { return a.start >= a.end; }

static int64_t words_in(const gf_shifted *job, size_t operand) {
    return (int64_t)(job->sizes[operand] / GF_WORD);
}

static uint64_t word_at(const uint8_t *buffer, int64_t position) {
    uint64_t word;
    memcpy(&word, buffer + position * GF_WORD, GF_WORD);
    return word;
}

static void set_word(uint8_t *buffer, int64_t position, uint64_t word) {
    memcpy(buffer + position * GF_WORD, &word, GF_WORD);
}

/* The positions of an output that an input reaches. */
static range reach(const gf_shifted *job, size_t output, size_t input) {
    int64_t shift = job->shifts[output * job->input_count + input];
    return (range){shift, shift + words_in(job, input)};
}

static void xor_by_word(const gf_shifted *job, size_t output, range wanted) {
    if (is_empty(wanted)) return;
    uint8_t *target = job->operands.outputs[output];
    memset(target + wanted.start * GF_WORD, 0, (size_t)(wanted.end - wanted.start) * GF_WORD);
    for (size_t input = 0; input < job->input_count; input++) {
        const uint8_t *source = job->operands.inputs[input];
        range reached = reach(job, output, input), both = common(reached, wanted);
        for (int64_t t = both.start; t < both.end; t++)
            set_word(target, t, word_at(target, t) ^ word_at(source, t - reached.start));
    }
}

/* Vectors do the middle, where no input starts or ends, and words the ragged edges. */
static void xor_range(const gf_path *path, const gf_shifted *job, workspace room, size_t output,
                      range wanted) {
    range middle = wanted;
    for (size_t input = 0; input < job->input_count; input++) {
        range both = common(reach(job, output, input), wanted);
        if (!is_empty(both)) middle = common(middle, both);
    }
    if (is_empty(middle)) {
        xor_by_word(job, output, wanted);
        return;
    }
    gf_pass pass = {.row_count = 1, .terms = room.terms, .binary = true};
    for (size_t input = 0; input < job->input_count; input++) {
        range reached = reach(job, output, input);
        if (is_empty(common(reached, middle))) continue;
        room.sources[pass.term_count++] =
            job->operands.inputs[input] + (middle.start - reached.start) * GF_WORD;
    }
    uint8_t *target = job->operands.outputs[output] + middle.start * GF_WORD;
    gf_span span = {.end = (size_t)(middle.end - middle.start) * GF_WORD};
    path->run_pass(&pass, (gf_operands){room.sources, &target}, span);
    xor_by_word(job, output, (range){wanted.start, middle.start});
    xor_by_word(job, output, (range){middle.end, wanted.end});
}

static void xor_all(const gf_path *path, const gf_shifted *job, workspace room) {
    for (size_t i = 0; i < job->input_count; i++) room.terms[i] = (gf_term){(uint32_t)i, {1}};
    int64_t longest = 0, stride = (int64_t)(gf_stride(job->input_count) / GF_WORD);
    for (size_t i = 0; i < job->output_count; i++)
        longest = later(longest, words_in(job, job->input_count + i));

    for (int64_t start = 0; start < longest; start += stride) {
        for (size_t i = 0; i < job->output_count; i++) {
            int64_t end = earlier(start + stride, words_in(job, job->input_count + i));
            xor_range(path, job, room, i, (range){start, end});
        }
    }
}

bool gf_shift_xor(const gf_path *path, const gf_shifted *job) {
    size_t count = job->input_count + 1; /* never a request for nothing */
    workspace room = {calloc(count, sizeof *room.terms), calloc(count, sizeof *room.sources)};
    bool allocated = room.terms && room.sources;
    if (allocated) xor_all(path, job, room);
    free(room.terms);
    free(room.sources);
    return allocated;
}

static bool is_inside(const gf_shifted *job, size_t output, int64_t position) {
    return (uint64_t)position < job->sizes[output] / GF_WORD;
}

/* The first moment from `moment` on at which an output has a word, or NEVER. */
static int64_t next_busy(const gf_shifted *job, int64_t moment) {
    int64_t next = NEVER;
    for (size_t i = 0; i < job->output_count; i++) {
        int64_t delay = job->shifts[i * job->output_count + i];
        if (moment < delay + words_in(job, i)) next = earlier(next, later(moment, delay));
    }
    return next;
}

/* Returns whether any output has a word at this moment. */
static bool substitute_at(const gf_shifted *job, int64_t moment) {
    bool busy = false;
    for (size_t i = 0; i < job->output_count; i++) {
        const int32_t *shifts = job->shifts + i * job->output_count;
        int64_t t = moment - shifts[i];
        if (!is_inside(job, i, t)) continue;
        uint64_t word = word_at(job->operands.outputs[i], t);
        for (size_t j = 0; j < job->output_count; j++)
            if (j != i && is_inside(job, j, t - shifts[j]))
                word ^= word_at(job->operands.outputs[j], t - shifts[j]);
        set_word(job->operands.outputs[i], t, word);
        busy = true;
    }
    return busy;
}

void gf_substitute(const gf_shifted *shared) {
    const gf_shifted job = *shared; /* a copy, which no store to an output can alias */
    if (job.output_count < 2) return;
    for (int64_t moment = INT32_MIN; moment != NEVER;)
        moment = substitute_at(&job, moment) ? moment + 1 : next_busy(&job, moment + 1);
}

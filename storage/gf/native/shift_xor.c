/* The XOR of shifted buffers: it encodes the shift-XOR code, and starts its decoding. */
#include <stdlib.h>

#include "words.h"

/* One pass that XORs all of its inputs, and room for where they start. */
typedef struct {
    gf_term *terms;
    const uint8_t **sources;
} workspace;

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
    for (size_t i = 0; i < job->input_count; i++)
        room.terms[i] = (gf_term){.input = (uint32_t)i, .coefficients = {1}};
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

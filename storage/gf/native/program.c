/* Turns a matrix into passes, and runs them. */
#include <stdlib.h>

#include "engine.h"

enum {
    CACHED_INPUT_BYTES = 128 << 10, /* what a later pass can expect to find in the L2 cache */
    MIN_STRIDE = 1024,
    PREFETCH_ABOVE_BYTES = 1 << 20, /* operands that fit in the L2 cache run faster without it */
};

static size_t smaller(size_t a, size_t b) { return a < b ? a : b; }

static void prepare_pass(gf_program *program, size_t index, const uint8_t *matrix) {
    size_t width = program->input_count;
    gf_term *terms = program->terms + index * width;
    gf_pass pass = {.first_row = index * GF_PASS_ROWS, .terms = terms, .binary = true};
    pass.row_count = smaller(GF_PASS_ROWS, program->output_count - pass.first_row);

    for (size_t input = 0; input < width; input++) {
        gf_term term = {.input = (uint32_t)input};
        unsigned bits = 0;
        for (size_t row = 0; row < pass.row_count; row++) {
            term.coefficients[row] = matrix[(pass.first_row + row) * width + input];
            term.factors[row] = &gf_factors[term.coefficients[row]];
            bits |= term.coefficients[row];
        }
        if (bits == 0) continue;
        if (bits > 1) pass.binary = false;
        terms[pass.term_count++] = term;
        program->used[input] = true;
    }
    program->passes[index] = pass;
}

/* calloc may answer a request for nothing with NULL, which would look like a failure. */
static void *zeroed(size_t count, size_t size) { return calloc(count ? count : 1, size); }

gf_program *gf_prepare(int q, size_t output_count, size_t input_count, const uint8_t *matrix,
                       const uint8_t *raw) {
    gf_program *program = malloc(sizeof *program);
    if (!program) return NULL;
    size_t pass_count = (output_count + GF_PASS_ROWS - 1) / GF_PASS_ROWS;
    *program = (gf_program){
        .ternary = q == 3,
        .input_count = input_count,
        .output_count = output_count,
        .pass_count = pass_count,
        .passes = zeroed(pass_count, sizeof(gf_pass)),
        .terms = zeroed(pass_count * input_count, sizeof(gf_term)),
        .used = zeroed(input_count, sizeof(bool)),
        .raw = zeroed(input_count + output_count, sizeof(bool)),
    };
    if (!program->passes || !program->terms || !program->used || !program->raw) {
        gf_release(program);
        return NULL;
    }
    for (size_t i = 0; i < input_count + output_count; i++) program->raw[i] = raw[i];
    for (size_t i = 0; i < pass_count; i++) prepare_pass(program, i, matrix);
    return program;
}

void gf_release(gf_program *program) {
    if (!program) return;
    free(program->passes);
    free(program->terms);
    free(program->used);
    free(program->raw);
    free(program);
}

size_t gf_unit_size(const gf_program *program, size_t operand) {
    if (!program->ternary) return 1;
    return program->raw[operand] ? GF_RAW_UNIT : GF_PACKED_UNIT;
}

static bool run_ternary(const gf_path *path, const gf_program *program, gf_operands operands,
                        size_t units) {
    size_t unpacked_unit = 2 * GF_TRIT_PLANES * GF_PLANE;
    void *scratch;
    if (posix_memalign(&scratch, GF_PLANE, program->input_count * unpacked_unit)) return false;
    path->run_ternary(program, operands, units, scratch);
    free(scratch);
    return true;
}

size_t gf_stride(size_t input_count) {
    return (CACHED_INPUT_BYTES / MIN_STRIDE / (input_count + 1) + 1) * MIN_STRIDE;
}

bool gf_run(const gf_path *path, const gf_program *program, gf_operands operands, size_t units) {
    if (program->output_count == 0) return true;
    if (program->ternary) return run_ternary(path, program, operands, units);

    size_t stride = program->pass_count == 1 ? units : gf_stride(program->input_count);
    bool prefetch = units > PREFETCH_ABOVE_BYTES / (program->input_count + program->output_count);
    for (size_t start = 0; start < units; start += stride) {
        gf_span span = {start, smaller(start + stride, units), prefetch};
        for (size_t i = 0; i < program->pass_count; i++)
            path->run_pass(&program->passes[i], operands, span);
    }
    return true;
}

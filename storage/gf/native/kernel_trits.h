/* GF(3): one vector of every plane of a unit is unpacked, combined and packed while in cache. */
#include "trits.h"

typedef struct {
    trit planes[GF_TRIT_PLANES];
} slice;

enum { HALF = GF_TRIT_PLANES / 2 };

INLINE void read_raw(const uint8_t *source, slice *value) {
    UNROLLED for (int group = 0; group < GF_TRIT_PLANES / 2; group++) {
        pair bits = {.ninth = {0}};
        UNROLLED for (int i = 0; i < 3; i++) {
            bits.bit[i] = load(source + (3 * group + i) * GF_PLANE);
        }
        split(bits, value->planes + 2 * group);
    }
}

INLINE void write_raw(uint8_t *target, const slice *value) {
    UNROLLED for (int group = 0; group < GF_TRIT_PLANES / 2; group++) {
        pair bits = join(value->planes + 2 * group);
        UNROLLED for (int i = 0; i < 3; i++)
            store(target + (3 * group + i) * GF_PLANE, bits.bit[i]);
    }
}

INLINE void read_packed(const uint8_t *source, slice *value) {
    UNROLLED for (int half = 0; half < 2; half++) {
        vector bits[8];
        UNROLLED for (int i = 0; i < 8; i++) bits[i] = load(source + (8 * half + i) * GF_PLANE);
        unpack(bits, value->planes + HALF * half);
    }
}

INLINE void write_packed(uint8_t *target, const slice *value) {
    UNROLLED for (int half = 0; half < 2; half++) {
        vector bits[8];
        pack(value->planes + HALF * half, bits);
        UNROLLED for (int i = 0; i < 8; i++) store(target + (8 * half + i) * GF_PLANE, bits[i]);
    }
}

/* Half a slice at a time, so that the sums fit in sixteen registers. */
INLINE void sum_row(const gf_pass *pass, size_t row, const slice *inputs, slice *result) {
    UNROLLED for (int first = 0; first < GF_TRIT_PLANES; first += HALF) {
        trit sums[HALF] = {0};
        for (const gf_term *term = pass->terms; term < pass->terms + pass->term_count; term++) {
            const trit *values = inputs[term->input].planes + first;
            if (term->coefficients[row] == 1) {
                UNROLLED for (int i = 0; i < HALF; i++) sums[i] = add(sums[i], values[i]);
            } else if (term->coefficients[row] == 2) {
                UNROLLED for (int i = 0; i < HALF; i++) sums[i] = add(sums[i], negate(values[i]));
            }
        }
        UNROLLED for (int i = 0; i < HALF; i++) result->planes[first + i] = sums[i];
    }
}

INLINE void run_slice(const gf_program *program, gf_operands operands, size_t unit, size_t lane,
                      slice *inputs) {
    size_t raw_offset = unit * GF_RAW_UNIT + lane, packed_offset = unit * GF_PACKED_UNIT + lane;
    for (size_t i = 0; i < program->input_count; i++) {
        if (!program->used[i]) continue;
        if (program->raw[i]) read_raw(operands.inputs[i] + raw_offset, &inputs[i]);
        else read_packed(operands.inputs[i] + packed_offset, &inputs[i]);
    }
    for (size_t i = 0; i < program->output_count; i++) {
        slice sum;
        sum_row(&program->passes[i / GF_PASS_ROWS], i % GF_PASS_ROWS, inputs, &sum);
        if (program->raw[program->input_count + i])
            write_raw(operands.outputs[i] + raw_offset, &sum);
        else write_packed(operands.outputs[i] + packed_offset, &sum);
    }
}

static TARGET void run_ternary(const gf_program *program, gf_operands operands, size_t units,
                               void *scratch) {
    for (size_t unit = 0; unit < units; unit++)
        for (size_t lane = 0; lane < GF_PLANE; lane += VECTOR_BYTES)
            run_slice(program, operands, unit, lane, scratch);
}

/* GF(2) and GF(256): a pass loads each input once and keeps all of its sums in registers. */

enum { MAX_WIDTH = 4 };

/* Known at compile time in every copy of the loop. */
typedef struct {
    bool binary;
    int rows;
    int width; /* vectors per row */
} tile_shape;

/* A wider tile spends less on fetching coefficients, for as long as its sums stay in registers. */
INLINE int widest_tile(bool binary, int rows) {
    int fitting = binary ? VECTOR_REGISTERS / (rows + 1) : VECTOR_REGISTERS / 2 / rows;
    return fitting >= MAX_WIDTH ? MAX_WIDTH : fitting >= 2 ? 2 : 1;
}

/* Every tile takes the same branches, so they are predicted, and a zero costs next to nothing. */
INLINE void add_where_set(vector sums[][MAX_WIDTH], tile_shape shape, const gf_term *term,
                          const vector values[]) {
    UNROLLED for (int row = 0; row < shape.rows; row++) {
        if (!term->coefficients[row]) continue;
        __asm__ volatile(""); /* or Clang trades the branch for slower masking */
        UNROLLED for (int i = 0; i < shape.width; i++) sums[row][i] ^= values[i];
    }
}

INLINE void add_products(vector sums[][MAX_WIDTH], tile_shape shape, const gf_term *term,
                         const vector values[]) {
    multiplicand prepared[MAX_WIDTH];
    UNROLLED for (int i = 0; i < shape.width; i++) prepared[i] = prepare(values[i]);
    UNROLLED for (int row = 0; row < shape.rows; row++) {
        UNROLLED for (int i = 0; i < shape.width; i++) {
            sums[row][i] = add_product(sums[row][i], prepared[i], term->factors[row]);
        }
    }
}

INLINE void run_tile(const gf_pass *pass, tile_shape shape, gf_operands operands, size_t offset,
                     bool prefetch) {
    vector sums[GF_PASS_ROWS][MAX_WIDTH];
    UNROLLED for (int row = 0; row < shape.rows; row++) {
        UNROLLED for (int i = 0; i < shape.width; i++) sums[row][i] = (vector){0};
    }
    for (const gf_term *term = pass->terms; term < pass->terms + pass->term_count; term++) {
        const uint8_t *source = operands.inputs[term->input] + offset;
        vector values[MAX_WIDTH];
        UNROLLED for (int i = 0; i < shape.width; i++) values[i] = load(source + i * VECTOR_BYTES);
        if (prefetch) {
            UNROLLED for (int at = 0; at < shape.width * VECTOR_BYTES; at += CACHE_LINE)
                prefetch_ahead(source + at);
        }
        if (shape.binary) add_where_set(sums, shape, term, values);
        else add_products(sums, shape, term, values);
    }
    uint8_t *const *outputs = operands.outputs + pass->first_row;
    UNROLLED for (int row = 0; row < shape.rows; row++) {
        uint8_t *target = outputs[row] + offset;
        UNROLLED for (int i = 0; i < shape.width; i++)
            store(target + i * VECTOR_BYTES, sums[row][i]);
    }
}

INLINE void run_tiles(const gf_pass *pass, bool binary, int rows, gf_operands operands,
                      gf_span span) {
    tile_shape wide = {binary, rows, widest_tile(binary, rows)}, narrow = {binary, rows, 1};
    size_t offset = span.start, step = (size_t)wide.width * VECTOR_BYTES;
    for (; offset + step <= span.end; offset += step)
        run_tile(pass, wide, operands, offset, span.prefetch);
    /* The last vector is moved back to end with the span, and computes some bytes again. */
    size_t last = span.end - VECTOR_BYTES;
    for (; offset < span.end; offset += VECTOR_BYTES)
        run_tile(pass, narrow, operands, offset < last ? offset : last, false);
}

static void run_bytewise(const gf_pass *pass, gf_operands operands, gf_span span) {
    for (size_t row = 0; row < pass->row_count; row++) {
        for (size_t offset = span.start; offset < span.end; offset++) {
            uint8_t sum = 0;
            for (size_t i = 0; i < pass->term_count; i++) {
                const gf_factor *factor = &gf_factors[pass->terms[i].coefficients[row]];
                uint8_t value = operands.inputs[pass->terms[i].input][offset];
                sum ^= factor->low[value & 15] ^ factor->high[value >> 4];
            }
            operands.outputs[pass->first_row + row][offset] = sum;
        }
    }
}

static TARGET void run_pass(const gf_pass *shared, gf_operands operands, gf_span span) {
    const gf_pass pass = *shared; /* a copy, which no store to an output can alias */
    if (span.end < VECTOR_BYTES) {
        run_bytewise(&pass, operands, span);
        return;
    }
#define CASE(rows)                                                                                 \
    case rows:                                                                                     \
        if (pass.binary) run_tiles(&pass, true, rows, operands, span);                             \
        else run_tiles(&pass, false, rows, operands, span);                                        \
        break;
    _Static_assert(GF_PASS_ROWS == 8, "each row count needs its case");
    switch (pass.row_count) { CASE(1) CASE(2) CASE(3) CASE(4) CASE(5) CASE(6) CASE(7) CASE(8) }
#undef CASE
}

/* GF(2) and GF(256): a pass loads each input once and keeps all of its sums in registers. */

enum { MAX_WIDTH = 4 };

/* Known at compile time in every copy of the loop. */
typedef struct {
    bool binary;
    int rows;
    int width; /* vectors per row */
} tile_shape;

INLINE void add_term(vector sums[][MAX_WIDTH], tile_shape shape, const gf_term *term,
                     const uint8_t *source) {
    vector values[MAX_WIDTH];
    multiplicand prepared[MAX_WIDTH];
    UNROLLED for (int i = 0; i < shape.width; i++) {
        values[i] = load(source + i * VECTOR_BYTES);
        prepared[i] = prepare(values[i]);
    }
    UNROLLED for (int row = 0; row < shape.rows; row++) {
        uint8_t factor = term->coefficients[row];
        UNROLLED for (int i = 0; i < shape.width; i++) {
            if (shape.binary) sums[row][i] ^= values[i] & -(uint64_t)factor;
            else sums[row][i] = add_product(sums[row][i], prepared[i], factor);
        }
    }
}

INLINE void run_tile(const gf_pass *pass, tile_shape shape, gf_operands operands, size_t offset) {
    vector sums[GF_PASS_ROWS][MAX_WIDTH];
    UNROLLED for (int row = 0; row < shape.rows; row++)
        UNROLLED for (int i = 0; i < shape.width; i++) sums[row][i] = (vector){0};

    for (const gf_term *term = pass->terms; term < pass->terms + pass->term_count; term++)
        add_term(sums, shape, term, operands.inputs[term->input] + offset);

    UNROLLED for (int row = 0; row < shape.rows; row++) {
        uint8_t *target = operands.outputs[pass->first_row + row] + offset;
        UNROLLED for (int i = 0; i < shape.width; i++) store(target + i * VECTOR_BYTES, sums[row][i]);
    }
}

INLINE void run_tiles(const gf_pass *pass, bool binary, int rows, gf_operands operands,
                      size_t start, size_t end) {
    int width = rows * 4 <= VECTOR_REGISTERS / 2 ? 4 : rows * 2 <= VECTOR_REGISTERS / 2 ? 2 : 1;
    size_t step = (size_t)width * VECTOR_BYTES;
    for (; start + step <= end; start += step)
        run_tile(pass, (tile_shape){binary, rows, width}, operands, start);
    /* The last vector ends with the buffers, and computes some bytes a second time. */
    for (; start < end; start += VECTOR_BYTES) {
        size_t offset = start + VECTOR_BYTES <= end ? start : end - VECTOR_BYTES;
        run_tile(pass, (tile_shape){binary, rows, 1}, operands, offset);
    }
}

static void run_bytewise(const gf_pass *pass, gf_operands operands, size_t start, size_t end) {
    for (size_t row = 0; row < pass->row_count; row++) {
        for (size_t offset = start; offset < end; offset++) {
            uint8_t sum = 0;
            for (size_t i = 0; i < pass->term_count; i++) {
                uint8_t factor = pass->terms[i].coefficients[row];
                uint8_t value = operands.inputs[pass->terms[i].input][offset];
                sum ^= gf_products.low[factor][value & 15] ^ gf_products.high[factor][value >> 4];
            }
            operands.outputs[pass->first_row + row][offset] = sum;
        }
    }
}

static TARGET void run_pass(const gf_pass *shared, gf_operands operands, size_t start, size_t end) {
    const gf_pass pass = *shared; /* a copy, which no store to an output can alias */
    if (end < VECTOR_BYTES) {
        run_bytewise(&pass, operands, start, end);
        return;
    }
#define CASE(rows)                                                             \
    case rows:                                                                 \
        if (pass.binary) run_tiles(&pass, true, rows, operands, start, end);   \
        else run_tiles(&pass, false, rows, operands, start, end);              \
        break;
    switch (pass.row_count) { CASE(1) CASE(2) CASE(3) CASE(4) CASE(5) CASE(6) CASE(7) CASE(8) }
#undef CASE
}

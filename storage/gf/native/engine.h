/* The arithmetic engine: a matrix times buffers. Nothing here knows of Python. */
#ifndef GF_ENGINE_H
#define GF_ENGINE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    GF_MAX_OPERANDS = 4096,
    GF_PASS_ROWS = 8, /* outputs that one pass over the inputs holds in registers */
    GF_PLANE = 64,    /* bytes in a bit plane of the ternary format, and in the widest vector */
    GF_RAW_PLANES = 15,
    GF_TRIT_PLANES = 10,
    GF_PACKED_PLANES = 16,
    GF_RAW_UNIT = GF_RAW_PLANES * GF_PLANE,
    GF_PACKED_UNIT = GF_PACKED_PLANES * GF_PLANE,
    GF_WORD = 8, /* bytes by which the shift-XOR code shifts */
};

typedef struct {
    const uint8_t *const *inputs;
    uint8_t *const *outputs;
} gf_operands;

/* Bytes `start` to `end` of every operand. */
typedef struct {
    size_t start, end;
    bool prefetch; /* the operands are too large to be in cache */
} gf_span;

/* Multiplication by one element of GF(256), in the form that each kind of CPU wants. */
typedef struct {
    _Alignas(64) uint8_t low[16]; /* the products with 0x00, 0x01 ... 0x0F */
    uint8_t high[16];             /* the products with 0x00, 0x10 ... 0xF0 */
    uint8_t bits[8][16];          /* the products with 1, 2, 4 ... 128, each 16 times */
    uint64_t affine;              /* the 8x8 bit matrix, as GF2P8AFFINEQB takes it */
} gf_factor;

/* What one input adds to each output of a pass. */
typedef struct {
    uint32_t input;
    uint8_t coefficients[GF_PASS_ROWS];
    const gf_factor *factors[GF_PASS_ROWS]; /* the same, looked up; a binary pass needs none */
} gf_term;

/* Consecutive rows of the matrix, without the columns in which all of them are zero. */
typedef struct {
    size_t first_row, row_count, term_count;
    const gf_term *terms;
    bool binary; /* every coefficient is 0 or 1 */
} gf_pass;

/* A prepared matrix. It is never written again, and it suits every path. */
typedef struct {
    bool ternary;
    size_t input_count, output_count, pass_count;
    gf_pass *passes;
    gf_term *terms;
    bool *used; /* per input: some row needs it */
    bool *raw;  /* per input, then per output: plain bytes rather than packed trits */
} gf_program;

/* The kernels, compiled for one instruction set. */
typedef struct {
    const char *name;
    void (*run_pass)(const gf_pass *, gf_operands, gf_span); /* GF(2) and GF(256) */
    void (*run_ternary)(const gf_program *, gf_operands, size_t units, void *scratch);
} gf_path;

extern gf_factor gf_factors[256];

/* Fills gf_factors. Call it once, before anything is run. */
void gf_init(void);

/* The paths that this CPU can run, fastest first; NULL past the last. */
const gf_path *gf_available_path(size_t rank);

/* Prepares a row-major matrix of elements below q; `raw` has a flag for each input and then for
 * each output. Returns NULL when out of memory. */
gf_program *gf_prepare(int q, size_t output_count, size_t input_count, const uint8_t *matrix,
                       const uint8_t *raw);
void gf_release(gf_program *);

/* Bytes in a unit of an operand, counting inputs first. Outside GF(3) a unit is one byte. */
size_t gf_unit_size(const gf_program *, size_t operand);

/* Runs a program over operands of `units` units each. No output may overlap another operand.
 * Returns false when out of memory. */
bool gf_run(const gf_path *, const gf_program *, gf_operands, size_t units);

/* Bytes of each input after which to turn to the next outputs, while the inputs are in cache. */
size_t gf_stride(size_t input_count);

/* Operands of unequal lengths. Every word outside an operand reads as zero. */
typedef struct {
    gf_operands operands;
    size_t input_count, output_count;
    const size_t *sizes;   /* bytes in each input, then in each output: multiples of GF_WORD */
    const int32_t *shifts; /* in words; a row for each output */
} gf_shifted;

/* output[i][t] = the XOR over j of input[j][t - shifts[i][j]]. Returns false when out of memory. */
bool gf_shift_xor(const gf_path *, const gf_shifted *);

/* In place and without inputs: for each moment in turn and within it each i, with
 * t = moment - shifts[i][i], output[i][t] ^= output[j][t - shifts[i][j]] for every j but i. */
void gf_substitute(const gf_shifted *);

#endif

/* No intrinsics: the compiler maps these vectors to what every CPU of its target has. */
#define TARGET
#define VECTOR_BYTES 16
#define VECTOR_REGISTERS 16
#include "vector.h"

typedef int8_t signed_bytes __attribute__((vector_size(VECTOR_BYTES)));

typedef struct {
    vector has_bit[8]; /* 0xFF in the bytes that have the bit set */
} multiplicand;

INLINE multiplicand prepare(vector value) {
    multiplicand prepared;
    UNROLLED for (int bit = 0; bit < 8; bit++) {
        prepared.has_bit[bit] = (vector)((signed_bytes)(value << (7 - bit)) < 0);
    }
    return prepared;
}

INLINE vector add_product(vector sum, multiplicand value, const gf_factor *factor) {
    UNROLLED for (int bit = 0; bit < 8; bit++) {
        sum ^= value.has_bit[bit] & load(factor->bits[bit]);
    }
    return sum;
}

#include "kernels.h"

const gf_path gf_portable = {"portable", run_pass, run_ternary};

#if defined(__x86_64__)
#include <immintrin.h>

#define TARGET __attribute__((target("avx512f,avx512bw,gfni")))
#define VECTOR_BYTES 64
#define VECTOR_REGISTERS 32
#include "vector.h"

typedef vector multiplicand;

INLINE multiplicand prepare(vector value) { return value; }

/* GF2P8MULB is tied to the polynomial of AES, so the product is taken as a bit matrix. */
INLINE vector add_product(vector sum, multiplicand value, const gf_factor *factor) {
    __m512i matrix = _mm512_set1_epi64((long long)factor->affine);
    return sum ^ (vector)_mm512_gf2p8affine_epi64_epi8((__m512i)value, matrix, 0);
}

#include "kernels.h"

const gf_path gf_avx512_gfni = {"avx512-gfni", run_pass, run_ternary};
#endif

#if defined(__x86_64__)
#include <immintrin.h>

#define TARGET __attribute__((target("avx2")))
#define VECTOR_BYTES 32
#define VECTOR_REGISTERS 16
#include "vector.h"

INLINE vector look_up(const uint8_t table[16], vector indexes) {
    __m256i lanes = _mm256_broadcastsi128_si256(_mm_load_si128((const __m128i *)table));
    return (vector)_mm256_shuffle_epi8(lanes, (__m256i)indexes);
}

/* In this order and no other: GCC would hold more values at once, and spill a sum to memory. */
INLINE vector xor3(vector a, vector b, vector c) {
    a ^= b;
    __asm__ volatile("" : "+x"(a));
    a ^= c;
    __asm__ volatile("" : "+x"(a));
    return a;
}

#include "nibbles.h"

#include "kernels.h"

const gf_path gf_avx2 = {"avx2", run_pass, run_ternary};
#endif

#if defined(__x86_64__)
#include <immintrin.h>

#define TARGET __attribute__((target("avx512f,avx512bw")))
#define VECTOR_BYTES 64
#define VECTOR_REGISTERS 32
#include "vector.h"

INLINE vector look_up(const uint8_t table[16], vector indexes) {
    __m512i lanes = _mm512_broadcast_i32x4(_mm_load_si128((const __m128i *)table));
    return (vector)_mm512_shuffle_epi8(lanes, (__m512i)indexes);
}

/* Left to fuse the XORs itself, GCC copies every sum from one register to another. */
INLINE vector xor3(vector a, vector b, vector c) {
    return (vector)_mm512_ternarylogic_epi64((__m512i)a, (__m512i)b, (__m512i)c, 0x96);
}

#include "nibbles.h"

#include "kernels.h"

const gf_path gf_avx512 = {"avx512", run_pass, run_ternary};
#endif

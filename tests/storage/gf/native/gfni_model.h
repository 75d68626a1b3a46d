/* Put before every source file, this replaces GF2P8AFFINEQB with its definition: within each
 * 64-bit lane, bit i of a result byte is parity(matrix.byte[7 - i] & byte) ^ constant.bit[i]. */
#include <immintrin.h>
#include <stdint.h>
#include <stdlib.h>

static uint64_t affine_lane(uint64_t bytes, uint64_t matrix, uint8_t constant) {
    const uint64_t each_byte = 0x0101010101010101;
    uint64_t result = constant * each_byte;
    for (int i = 0; i < 8; i++) {
        uint64_t parity = bytes & (matrix >> 8 * (7 - i) & 0xFF) * each_byte;
        parity ^= parity >> 4;
        parity ^= parity >> 2;
        parity ^= parity >> 1;
        result ^= (parity & each_byte) << i;
    }
    return result;
}

__attribute__((noinline, unused)) static __m512i
affine_model(__m512i bytes, __m512i matrices, uint8_t constant) {
    for (int i = 0; i < 8; i++)
        bytes[i] = (long long)affine_lane((uint64_t)bytes[i], (uint64_t)matrices[i], constant);
    return bytes;
}

/* Known uses of the real instruction: the identity, bit reversal, and the S-box of AES, which
 * takes 0x53, whose inverse is 0xCA, to 0xED, and 0x00 to 0x63. */
__attribute__((constructor)) static void check_model(void) {
    if (affine_lane(0x12C5, 0x0102040810204080, 0) != 0x12C5 ||
        affine_lane(0x12C5, 0x8040201008040201, 0) != 0x48A3 ||
        affine_lane(0xCA, 0xF1E3C78F1F3E7CF8, 0x63) != 0x63636363636363ED)
        abort();
}

#undef _mm512_gf2p8affine_epi64_epi8
#define _mm512_gf2p8affine_epi64_epi8 affine_model

/* The rest of the path is plain vector code, which then runs on any x86-64. */
#define _mm512_set1_epi64(lane) ((__m512i){0} + (lane))
#define target(features) target("sse2")

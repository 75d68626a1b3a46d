#if defined(__aarch64__)
#include <arm_neon.h>

#define TARGET /* every AArch64 CPU has NEON */
#define VECTOR_BYTES 16
#define VECTOR_REGISTERS 32
#include "vector.h"

INLINE vector look_up(const uint8_t table[16], vector indexes) {
    return (vector)vqtbl1q_u8(vld1q_u8(table), (uint8x16_t)indexes);
}

INLINE vector xor3(vector a, vector b, vector c) { return a ^ b ^ c; }

#include "nibbles.h"

#include "kernels.h"

const gf_path gf_neon = {"neon", run_pass, run_ternary};
#endif

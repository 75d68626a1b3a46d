/* What the kernels share across instruction sets.
 *
 * A path_*.c file defines TARGET, VECTOR_BYTES and VECTOR_REGISTERS, includes this file, adds its
 * way to multiply in GF(256), and includes kernels.h. That way is three names:
 *
 *     multiplicand                              a vector, made ready to be multiplied
 *     prepare(vector)                           makes one
 *     add_product(sum, multiplicand, factor)    sum + multiplicand * factor, bytewise
 */
#include <string.h>

#include "engine.h"

#define INLINE static inline __attribute__((always_inline)) TARGET
/* Loops over registers must vanish at any optimisation level. */
#define UNROLLED _Pragma("GCC unroll 16")

enum { CACHE_LINE = 64, PREFETCH_DISTANCE = 512 };

/* The operators ^ & | ~ apply to it; compilers fuse them into three-input logic where it exists. */
typedef uint64_t vector __attribute__((vector_size(VECTOR_BYTES)));

INLINE vector load(const uint8_t *source) {
    vector value;
    memcpy(&value, source, sizeof value);
    return value;
}

INLINE void store(uint8_t *target, vector value) { memcpy(target, &value, sizeof value); }

/* Asks for the line some way past `source`, which may lie outside the buffer: hence the integer. */
INLINE void prefetch_ahead(const uint8_t *source) {
    __builtin_prefetch((const void *)((uintptr_t)source + PREFETCH_DISTANCE));
}

/* Bit by bit: `chosen` where the mask is set, `otherwise` elsewhere. */
INLINE vector choose(vector mask, vector chosen, vector otherwise) {
    return (mask & chosen) | (~mask & otherwise);
}

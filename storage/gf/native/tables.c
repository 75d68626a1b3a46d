/* The product tables of GF(256) modulo x^8 + x^4 + x^3 + x^2 + 1. */
#include <string.h>

#include "engine.h"

enum { POLYNOMIAL = 0x11D };

gf_factor gf_factors[256];

static uint8_t multiply(unsigned left, unsigned right) {
    unsigned product = 0;
    for (; right; right >>= 1) {
        if (right & 1) product ^= left;
        left <<= 1;
        if (left & 0x100) left ^= POLYNOMIAL;
    }
    return (uint8_t)product;
}

/* Byte 7 - i of the matrix selects the input bits whose parity is bit i of the product. */
static uint64_t affine_matrix(unsigned factor) {
    uint64_t matrix = 0;
    for (unsigned in = 0; in < 8; in++) {
        uint64_t product = multiply(factor, 1u << in);
        for (unsigned out = 0; out < 8; out++)
            matrix |= (product >> out & 1) << (8 * (7 - out) + in);
    }
    return matrix;
}

void gf_init(void) {
    for (unsigned factor = 0; factor < 256; factor++) {
        for (unsigned nibble = 0; nibble < 16; nibble++) {
            gf_factors[factor].low[nibble] = multiply(factor, nibble);
            gf_factors[factor].high[nibble] = multiply(factor, nibble << 4);
        }
        for (unsigned bit = 0; bit < 8; bit++)
            memset(gf_factors[factor].bits[bit], multiply(factor, 1u << bit), 16);
        gf_factors[factor].affine = affine_matrix(factor);
    }
}

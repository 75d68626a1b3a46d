/* GF(256) products by two 16-entry table look-ups, for paths that define look_up. */

#ifndef XOR3
#define XOR3(a, b, c) ((a) ^ (b) ^ (c))
#endif

typedef struct {
    vector low, high;
} multiplicand;

INLINE multiplicand prepare(vector value) {
    const uint64_t nibbles = 0x0F0F0F0F0F0F0F0F;
    return (multiplicand){value & nibbles, (value >> 4) & nibbles};
}

INLINE vector add_product(vector sum, multiplicand value, uint8_t factor) {
    return XOR3(sum, look_up(gf_products.low[factor], value.low),
                look_up(gf_products.high[factor], value.high));
}

/* GF(256) products by two 16-entry table look-ups, for paths that define look_up and xor3. */

typedef struct {
    vector low, high;
} multiplicand;

INLINE multiplicand prepare(vector value) {
    const uint64_t nibbles = 0x0F0F0F0F0F0F0F0F;
    return (multiplicand){value & nibbles, (value >> 4) & nibbles};
}

INLINE vector add_product(vector sum, multiplicand value, const gf_factor *factor) {
    return xor3(sum, look_up(factor->low, value.low), look_up(factor->high, value.high));
}

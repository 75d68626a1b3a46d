/* Bit-sliced GF(3), and the circuits of its stored format, which docs/engine.md specifies.
 * Every bit position of a vector is a separate lane. */

/* A lane is 0 where neither bit is set; both are never set. */
typedef struct {
    vector one, two;
} trit;

/* Two trits as three bits. Their ninth value, (2, 2), does not fit and is flagged instead. */
typedef struct {
    vector bit[3], ninth;
} pair;

INLINE trit add(trit a, trit b) {
    vector differ = (a.one | b.two) ^ (a.two | b.one);
    return (trit){(a.two | b.two) ^ differ, (a.one | b.one) ^ differ};
}

INLINE trit negate(trit a) { return (trit){a.two, a.one}; }

INLINE pair join(const trit trits[2]) {
    trit first = trits[0], second = trits[1];
    return (pair){
        {first.one | second.two, first.two | second.two, choose(second.two, first.one, second.one)},
        first.two & second.two,
    };
}

INLINE void split(pair value, trit trits[2]) {
    vector a = value.bit[0], b = value.bit[1], c = value.bit[2], three = a & b;
    trits[0] = (trit){choose(three, c, a) & ~value.ninth, (b & ~a) | value.ninth};
    trits[1] = (trit){c & ~three & ~value.ninth, three | value.ninth};
}

/* Five trits to eight bits: two pairs and a last trit. Two bits for a trit leave the pattern 11
 * free, and it announces that a pair has its ninth value and so needs no bits of its own. */
INLINE void pack(const trit trits[5], vector bits[8]) {
    pair low = join(trits), high = join(trits + 2);
    trit last = trits[4];
    vector any = low.ninth | high.ninth, both = low.ninth & high.ninth;
    bits[0] = choose(both, last.one, choose(low.ninth, high.bit[0], low.bit[0]));
    bits[1] = choose(both, last.two, choose(low.ninth, high.bit[1], low.bit[1]));
    bits[2] = choose(low.ninth, high.bit[2], low.bit[2]);
    bits[3] = choose(any, last.one | both, high.bit[0]);
    bits[4] = choose(any, last.two | both, high.bit[1]);
    bits[5] = choose(any, ~high.ninth, high.bit[2]);
    bits[6] = last.one | any;
    bits[7] = last.two | any;
}

INLINE void unpack(const vector bits[8], trit trits[5]) {
    vector any = bits[6] & bits[7], both = any & bits[3] & bits[4];
    pair low = {{bits[0], bits[1], bits[2]}, both | (any & bits[5])};
    pair high = {.ninth = both | (any & ~bits[5])};
    UNROLLED for (int i = 0; i < 3; i++) high.bit[i] = choose(any, bits[i], bits[3 + i]);
    split(low, trits);
    split(high, trits + 2);
    trits[4].one = choose(both, bits[0] & ~bits[1], choose(any, bits[3], bits[6]));
    trits[4].two = choose(both, bits[1] & ~bits[0], choose(any, bits[4], bits[7]));
}

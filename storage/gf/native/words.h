/* Positions and ranges in buffers of GF_WORD-byte words, at any alignment. */
#include <string.h>

#include "engine.h"

typedef struct {
    int64_t start, end;
} range;

static inline int64_t earlier(int64_t a, int64_t b) { return a < b ? a : b; }
static inline int64_t later(int64_t a, int64_t b) { return a > b ? a : b; }
static inline range common(range a, range b) {
    return (range){later(a.start, b.start), earlier(a.end, b.end)};
}
static inline bool is_empty(range a) { return a.start >= a.end; }

static inline int64_t words_in(const gf_shifted *job, size_t operand) {
    return (int64_t)(job->sizes[operand] / GF_WORD);
}

static inline uint64_t word_at(const uint8_t *buffer, int64_t position) {
    uint64_t word;
    memcpy(&word, buffer + position * GF_WORD, GF_WORD);
    return word;
}

static inline void set_word(uint8_t *buffer, int64_t position, uint64_t word) {
    memcpy(buffer + position * GF_WORD, &word, GF_WORD);
}

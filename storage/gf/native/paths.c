/* Which paths this CPU can run. */
#include "engine.h"

extern const gf_path gf_avx512_gfni, gf_avx512, gf_avx2, gf_neon, gf_portable;

const gf_path *gf_available_path(size_t rank) {
    const gf_path *paths[4];
    size_t count = 0;
#if defined(__x86_64__)
    /* The builtin also checks that the operating system saves the wide registers. */
    bool avx512 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw");
    if (avx512 && __builtin_cpu_supports("gfni")) paths[count++] = &gf_avx512_gfni;
    if (avx512) paths[count++] = &gf_avx512;
    if (__builtin_cpu_supports("avx2")) paths[count++] = &gf_avx2;
#elif defined(__aarch64__)
    paths[count++] = &gf_neon;
#endif
    paths[count++] = &gf_portable;
    return rank < count ? paths[rank] : NULL;
}

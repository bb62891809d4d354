/* The inner loop of Floyd-Warshall, compiled once for each vector width and chosen at run time.
 * The choice is made by hand because target_clones needs ifunc, which macOS and musl lack. */

#ifndef LOCOOPT_MIN_PLUS_H
#define LOCOOPT_MIN_PLUS_H

#include <stdint.h>

/* A tile's row fits in vector registers, and a whole tile in the first-level cache. */
#define TILE 64

/* best[i, j] = min(best[i, j], first[i, k] + second[k, j]) over all k. The tiles may be the same one.
 * `row` is merged into `best` rather than copied from it, because GCC keeps a copied array in memory. */
typedef void (*min_plus)(int32_t *best, const int32_t *first, const int32_t *second, int32_t never);

#define DEFINE_MIN_PLUS(name)                                                                     \
    static void name(int32_t *best, const int32_t *first, const int32_t *second, int32_t never) { \
        for (int i = 0; i < TILE; i++, best += TILE, first += TILE) {                             \
            int32_t row[TILE];                                                                    \
            for (int j = 0; j < TILE; j++) row[j] = never;                                        \
            for (int k = 0; k < TILE; k++) {                                                      \
                const int32_t so_far = first[k], *onward = second + k * TILE;                     \
                if (so_far >= never) continue;                                                    \
                for (int j = 0; j < TILE; j++) {                                                  \
                    const int32_t through = so_far + onward[j];                                   \
                    row[j] = through < row[j] ? through : row[j];                                 \
                }                                                                                 \
            }                                                                                     \
            for (int j = 0; j < TILE; j++) best[j] = row[j] < best[j] ? row[j] : best[j];         \
        }                                                                                         \
    }

DEFINE_MIN_PLUS(min_plus_plain)

#if defined(__x86_64__) || defined(__i386__)
#define LOCOOPT_X86
__attribute__((target("sse4.1"))) DEFINE_MIN_PLUS(min_plus_128)
__attribute__((target("avx2"))) DEFINE_MIN_PLUS(min_plus_256)
__attribute__((target("avx512f"))) DEFINE_MIN_PLUS(min_plus_512)
#endif

/* The widest version that this processor runs, of at most `bits` bits. */
static min_plus widest_min_plus(int bits) {
#ifdef LOCOOPT_X86
    if (bits >= 512 && __builtin_cpu_supports("avx512f")) return min_plus_512;
    if (bits >= 256 && __builtin_cpu_supports("avx2")) return min_plus_256;
    if (bits >= 128 && __builtin_cpu_supports("sse4.1")) return min_plus_128;
#endif
    (void)bits;
    return min_plus_plain;
}

#endif

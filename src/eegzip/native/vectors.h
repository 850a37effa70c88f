/* Vectors of WIDTH 32-bit lanes, so that one source serves AVX2, SSE4.1 and NEON.
 * Define WIDTH as 8 or 4 first. GNU vector types give the operators, and the header of each
 * instruction set gives what has none:
 *
 *   least, most, least_word, least_float, pick   of each lane
 *   up, down, down_signed   shifts by a count for each lane, from 0 to 31
 *   lane_mask               a bit for each lane that is all ones
 *   look_up                 table[place] for each lane
 *   load_columns            a square of WIDTH x WIDTH numbers, from a place in each of some rows
 *   add_products            64-bit sums, of WIDTH / 2 numbers each times a factor
 *   pair_products           in each lane, the sum of the products of its two 16-bit halves
 *   store_alternating       two vectors, a lane of each in turn
 *   pack_words              the low halves of the lanes in a mask, written below an address
 *   spread_words            the inverse, read from an address
 *
 * The last two take a table from ans_tables.c, and may touch 16 bytes. */
#ifndef EZ_VECTORS_H
#define EZ_VECTORS_H

#include "native/simd.h"

#if WIDTH == 8
#define TARGET EZ_TARGET_AVX2
#define ON_PATH(name) name##_avx2
#else
#define TARGET EZ_TARGET_128
#define ON_PATH(name) name##_128
#endif
#define INLINE TARGET EZ_INLINE
#define UNROLLED _Pragma("GCC unroll 8")

typedef int32_t Ints __attribute__((vector_size(4 * WIDTH)));
typedef uint32_t Words __attribute__((vector_size(4 * WIDTH)));
typedef uint64_t Longs __attribute__((vector_size(4 * WIDTH)));
typedef float Floats __attribute__((vector_size(4 * WIDTH)));

INLINE Ints load(const void *from) {
    Ints value;
    memcpy(&value, from, sizeof value);
    return value;
}
INLINE void store(void *to, Ints value) { memcpy(to, &value, sizeof value); }
INLINE Ints all(int32_t value) { return (Ints){0} + value; }
INLINE Floats to_floats(Ints value) { return __builtin_convertvector(value, Floats); }
INLINE Ints truncated(Floats value) { return __builtin_convertvector(value, Ints); }

#if WIDTH == 8
#include "native/vectors_avx2.h"
#elif defined(__x86_64__)
#include "native/vectors_sse.h"
#else
#include "native/vectors_neon.h"
#endif

INLINE void transpose(const int32_t *from, int64_t stride, int32_t *to, int64_t to_stride) {
    const int32_t *rows[WIDTH];
    Ints columns[WIDTH];
    UNROLLED for (int r = 0; r < WIDTH; r++) rows[r] = from + r * stride;
    load_columns(rows, 0, columns);
    UNROLLED for (int c = 0; c < WIDTH; c++) store(to + c * to_stride, columns[c]);
}

#endif

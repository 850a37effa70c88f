/* Eight 32-bit lanes. GNU vector types give the operators; intrinsics do what has none. */
#ifndef EZ_AVX2_H
#define EZ_AVX2_H

#include "native/kernel.h"
#include "native/simd.h"

#if EZ_HAS_AVX2
#include <immintrin.h>

#define INLINE EZ_AVX2 static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 8")

typedef int32_t Ints __attribute__((vector_size(32)));
typedef uint32_t Words __attribute__((vector_size(32)));
typedef __m256 Floats;

INLINE Ints load(const void *from) { return (Ints)_mm256_loadu_si256(from); }
INLINE void store(void *to, Ints value) { _mm256_storeu_si256(to, (__m256i)value); }
INLINE Ints pick(Ints chosen, Ints yes, Ints no) {
    return (Ints)_mm256_blendv_epi8((__m256i)no, (__m256i)yes, (__m256i)chosen);
}

INLINE void transpose_8x8(const int32_t *from, int64_t stride, int32_t *to, int64_t to_stride) {
    for (int half = 0; half < 8; half += 4) {
        Floats in[4];
        for (int r = 0; r < 4; r++)
            in[r] = (Floats)_mm256_loadu2_m128i((const void *)(from + (r + 4) * stride + half),
                                                (const void *)(from + r * stride + half));
        Floats a = _mm256_unpacklo_ps(in[0], in[1]), b = _mm256_unpacklo_ps(in[2], in[3]);
        Floats c = _mm256_unpackhi_ps(in[0], in[1]), d = _mm256_unpackhi_ps(in[2], in[3]);
        store(to + (half + 0) * to_stride, (Ints)_mm256_shuffle_ps(a, b, 0x44));
        store(to + (half + 1) * to_stride, (Ints)_mm256_shuffle_ps(a, b, 0xEE));
        store(to + (half + 2) * to_stride, (Ints)_mm256_shuffle_ps(c, d, 0x44));
        store(to + (half + 3) * to_stride, (Ints)_mm256_shuffle_ps(c, d, 0xEE));
    }
}

#endif
#endif

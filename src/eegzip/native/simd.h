/* Where the compiler can target AVX2 function by function, kernels get a second path.
 * It gives the same bytes as the portable one, and callers choose with a `simd` argument. */
#ifndef EZ_SIMD_H
#define EZ_SIMD_H

#if defined(__GNUC__) && defined(__x86_64__)
#define EZ_HAS_AVX2 1
#define EZ_AVX2 __attribute__((target("avx2")))
/* For a function that only calls the portable one, which is then compiled into it anew. */
#define EZ_AVX2_COPY __attribute__((target("avx2"), flatten))
#define EZ_CHOOSE(simd, name) ((simd) ? name##_avx2 : name)
#else
#define EZ_HAS_AVX2 0
#define EZ_CHOOSE(simd, name) ((void)(simd), name)
#endif

#endif

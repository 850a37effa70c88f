/* linear.c on vectors: eight 32-bit sums at a time, or four 64-bit ones for a wide filter. */
#include "predict/linear.h"

#if EZ_HAS_AVX2
#include <immintrin.h>

/* `wide` is a constant wherever these are inlined, so each width gets loops of its own. */
#define INLINE EZ_AVX2 static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 8")

enum { VECTORS = 8 }; /* of sums, which stay in registers across the taps */

typedef union {
    __m256i vectors[CHUNK / 4];
    uint32_t narrow[CHUNK];
    uint64_t wide[CHUNK];
} Sums;

INLINE __m256i multiply_add(__m256i sums, int32_t factor, const int32_t *source, int wide) {
    __m256i factors = _mm256_set1_epi32(factor);
    if (!wide) {
        __m256i values = _mm256_loadu_si256((const void *)source);
        return _mm256_add_epi32(sums, _mm256_mullo_epi32(factors, values));
    }
    __m256i values = _mm256_cvtepi32_epi64(_mm_loadu_si128((const void *)source));
    return _mm256_add_epi64(sums, _mm256_mul_epi32(factors, values));
}

INLINE void sum_taps(const Filter *filter, int64_t taps, const int32_t *at, Sums *sums, int wide) {
    const int lanes = wide ? 4 : 8;
    __m256i constant = wide ? _mm256_set1_epi64x(filter->constant)
                            : _mm256_set1_epi32((int32_t)filter->constant);
    for (int first = 0; first < CHUNK; first += VECTORS * lanes) {
        __m256i local[VECTORS];
        UNROLLED for (int v = 0; v < VECTORS; v++) local[v] = constant;
        for (int64_t i = 0; i < taps; i++) {
            const int32_t *source = at + first + filter->distances[i];
            __asm__("" : "+r"(source)); /* one address for all eight loads, not eight */
            UNROLLED for (int v = 0; v < VECTORS; v++)
                local[v] = multiply_add(local[v], filter->weights[i], source + v * lanes, wide);
        }
        UNROLLED for (int v = 0; v < VECTORS; v++) sums->vectors[first / lanes + v] = local[v];
    }
}

INLINE void find_errors(const Filter *filter, const int32_t *row, int64_t length,
                        int32_t *restrict errors, int wide) {
    const int shift = filter->shift;
    for (int64_t t = 0; t < length; t += CHUNK) {
        Sums sums;
        sum_taps(filter, filter->taps, row + t, &sums, wide);
        for (int j = 0; j < CHUNK; j++) {
            int32_t step = predicted_step(wide ? sums.wide[j] : sums.narrow[j], shift, wide);
            errors[t + j] = wrapping_sub(wrapping_sub(row[t + j], row[t + j - 1]), step);
        }
    }
}

/* Turns the BATCH errors at `at` into samples. The past before the batch is summed for all of
 * them at once; only the few taps within it have to wait for each other. */
INLINE void restore_batch(const Filter *restrict filter, Sums *sums, int first,
                          const uint8_t *held, int32_t *restrict at, int wide) {
    const int32_t *own = filter->own;
    for (int part = 0; part <= wide; part++) {
        __m256i *vector = &sums->vectors[wide ? first / 4 + part : first / 8], past = *vector;
        for (int64_t far = (filter->own_count + 3) & ~3; far > 0; far -= 4)
            UNROLLED for (int64_t near = 0; near < 4; near++)
                past = multiply_add(past, at[near - far], own + far - near + 4 * part, wide);
        *vector = past;
    }
    int32_t done[BATCH], last = at[-1];
    UNROLLED for (int j = 0; j < BATCH; j++) {
        uint64_t sum = wide ? sums->wide[first + j] : sums->narrow[first + j];
        UNROLLED for (int i = 0; i < j; i++) sum += (uint64_t)((int64_t)own[j - i] * done[i]);
        int32_t next = wrapping_add(wrapping_add(last, at[j]), predicted_step(sum, filter->shift, wide));
        at[j] = done[j] = last = held && held[j] ? last : next;
        /* Gathering these stores into one vector would delay the loads of the next batch. */
        __asm__("" : "+m"(at[j]));
    }
}

INLINE void restore(const Filter *filter, int32_t *row, int64_t length, const uint8_t *held,
                    int wide) {
    for (int64_t t = 0; t < length; t += CHUNK) {
        Sums sums;
        sum_taps(filter, filter->reference_taps, row + t, &sums, wide);
        if (held && memchr(held + t, 1, CHUNK))
            for (int j = 0; j < CHUNK; j += BATCH)
                restore_batch(filter, &sums, j, held + t + j, row + t + j, wide);
        else
            for (int j = 0; j < CHUNK; j += BATCH)
                restore_batch(filter, &sums, j, NULL, row + t + j, wide);
    }
}

EZ_AVX2 void linear_errors_avx2(const Filter *filter, const int32_t *row, int64_t length,
                                int32_t *errors) {
    if (filter->wide)
        find_errors(filter, row, length, errors, 1);
    else
        find_errors(filter, row, length, errors, 0);
}

EZ_AVX2 void linear_restore_avx2(const Filter *filter, int32_t *row, int64_t length,
                                 const uint8_t *held) {
    if (filter->wide)
        restore(filter, row, length, held, 1);
    else
        restore(filter, row, length, held, 0);
}

#endif

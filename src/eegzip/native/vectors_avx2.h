/* What vectors.h lists, for AVX2. */
#include <immintrin.h>

#define OF_TWO(name, intrinsic) \
    INLINE Ints name(Ints a, Ints b) { return (Ints)intrinsic((__m256i)a, (__m256i)b); }

OF_TWO(least, _mm256_min_epi32)
OF_TWO(most, _mm256_max_epi32)
OF_TWO(least_word, _mm256_min_epu32)
OF_TWO(up, _mm256_sllv_epi32)
OF_TWO(down, _mm256_srlv_epi32)
OF_TWO(down_signed, _mm256_srav_epi32)
OF_TWO(pair_products, _mm256_madd_epi16)
OF_TWO(permute, _mm256_permutevar8x32_epi32)

INLINE Floats least_float(Floats a, Floats b) { return _mm256_min_ps(a, b); }
INLINE int lane_mask(Ints chosen) { return _mm256_movemask_ps((Floats)chosen); }
INLINE int count_lanes(int mask) { return __builtin_popcount((unsigned)mask); }
INLINE Ints pick(Ints chosen, Ints yes, Ints no) {
    return (Ints)_mm256_blendv_epi8((__m256i)no, (__m256i)yes, (__m256i)chosen);
}

/* Eight plain loads: the gather instruction is no faster on AMD, and slower on patched Intel. */
INLINE Ints look_up(const uint32_t *table, Ints places) {
    Words at = (Words)places;
    return (Ints)(Words){table[at[0]], table[at[1]], table[at[2]], table[at[3]],
                         table[at[4]], table[at[5]], table[at[6]], table[at[7]]};
}

INLINE void load_columns(const int32_t *const *rows, int64_t at, Ints *columns) {
    UNROLLED for (int half = 0; half < 8; half += 4) {
        Floats in[4];
        UNROLLED for (int r = 0; r < 4; r++) in[r] = (Floats)_mm256_loadu2_m128i(
            (const void *)(rows[r + 4] + at + half), (const void *)(rows[r] + at + half));
        Floats a = _mm256_unpacklo_ps(in[0], in[1]), b = _mm256_unpacklo_ps(in[2], in[3]);
        Floats c = _mm256_unpackhi_ps(in[0], in[1]), d = _mm256_unpackhi_ps(in[2], in[3]);
        columns[half + 0] = (Ints)_mm256_shuffle_ps(a, b, 0x44);
        columns[half + 1] = (Ints)_mm256_shuffle_ps(a, b, 0xEE);
        columns[half + 2] = (Ints)_mm256_shuffle_ps(c, d, 0x44);
        columns[half + 3] = (Ints)_mm256_shuffle_ps(c, d, 0xEE);
    }
}

INLINE Longs add_products(Longs sums, int32_t factor, const int32_t *from) {
    __m256i values = _mm256_cvtepi32_epi64(_mm_loadu_si128((const void *)from));
    return sums + (Longs)_mm256_mul_epi32((__m256i)all(factor), values);
}

INLINE void store_alternating(int32_t *to, Ints even, Ints odd) {
    __m256i low = _mm256_unpacklo_epi32((__m256i)even, (__m256i)odd);
    __m256i high = _mm256_unpackhi_epi32((__m256i)even, (__m256i)odd);
    store(to, (Ints)_mm256_permute2x128_si256(low, high, 0x20));
    store(to + 8, (Ints)_mm256_permute2x128_si256(low, high, 0x31));
}

INLINE void pack_words(Ints values, int mask, const int32_t *orders, uint8_t *below) {
    __m256i words = (__m256i)permute(values & 0xFFFF, load(orders + 8 * mask));
    words = _mm256_permute4x64_epi64(_mm256_packus_epi32(words, words), 0x08);
    _mm_storeu_si128((void *)(below - 16), _mm256_castsi256_si128(words));
}

INLINE Ints spread_words(const uint8_t *from, int mask, const int32_t *orders) {
    Ints words = (Ints)_mm256_cvtepu16_epi32(_mm_loadu_si128((const void *)from));
    return permute(words, load(orders + 8 * mask));
}

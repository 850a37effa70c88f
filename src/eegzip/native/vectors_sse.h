/* What vectors.h lists, for SSE4.1. It has no shifts by lane, so they are products. */
#include <smmintrin.h>

#define OF_TWO(name, intrinsic) \
    INLINE Ints name(Ints a, Ints b) { return (Ints)intrinsic((__m128i)a, (__m128i)b); }

OF_TWO(least, _mm_min_epi32)
OF_TWO(most, _mm_max_epi32)
OF_TWO(least_word, _mm_min_epu32)
OF_TWO(even_products, _mm_mul_epu32)
OF_TWO(pair_products, _mm_madd_epi16)
OF_TWO(shuffle_bytes, _mm_shuffle_epi8)

INLINE Floats least_float(Floats a, Floats b) { return _mm_min_ps(a, b); }
INLINE int lane_mask(Ints chosen) { return _mm_movemask_ps((Floats)chosen); }
INLINE int count_lanes(int mask) { return (int)((0x4332322132212110u >> (4 * mask)) & 7); }
INLINE Ints pick(Ints chosen, Ints yes, Ints no) {
    return (Ints)_mm_blendv_epi8((__m128i)no, (__m128i)yes, (__m128i)chosen);
}

/* Minus the float with that exponent, which fits a signed lane even for 31. */
INLINE Words power_of_two(Ints exponent) {
    return -(Words)_mm_cvttps_epi32((Floats)((Words)(exponent + (256 + 127)) << 23));
}

INLINE Ints up(Ints value, Ints by) { return (Ints)((Words)value * power_of_two(by)); }

INLINE Ints down(Ints value, Ints by) {
    Ints factor = (Ints)power_of_two(31 - by);
    Longs even = (Longs)even_products(value, factor);
    Longs odd = (Longs)even_products((Ints)((Longs)value >> 32), (Ints)((Longs)factor >> 32));
    return (Ints)_mm_blend_epi16((__m128i)(even >> 31), (__m128i)(odd << 1), 0xCC);
}

INLINE Ints down_signed(Ints value, Ints by) {
    __m128i low = _mm_blend_epi16((__m128i)(value >> by[0]), (__m128i)(value >> by[1]), 0x0C);
    __m128i high = _mm_blend_epi16((__m128i)(value >> by[2]), (__m128i)(value >> by[3]), 0xC0);
    return (Ints)_mm_blend_epi16(low, high, 0xF0);
}

INLINE Ints look_up(const uint32_t *table, Ints places) {
    Words at = (Words)places;
    return (Ints)(Words){table[at[0]], table[at[1]], table[at[2]], table[at[3]]};
}

INLINE void load_columns(const int32_t *const *rows, int64_t at, Ints *columns) {
    __m128 in[4];
    for (int r = 0; r < 4; r++) in[r] = (__m128)load(rows[r] + at);
    _MM_TRANSPOSE4_PS(in[0], in[1], in[2], in[3]);
    for (int c = 0; c < 4; c++) columns[c] = (Ints)in[c];
}

INLINE Longs add_products(Longs sums, int32_t factor, const int32_t *from) {
    __m128i values = _mm_cvtepi32_epi64(_mm_loadl_epi64((const void *)from));
    return sums + (Longs)_mm_mul_epi32((__m128i)all(factor), values);
}

INLINE void store_alternating(int32_t *to, Ints even, Ints odd) {
    store(to, (Ints)_mm_unpacklo_epi32((__m128i)even, (__m128i)odd));
    store(to + 4, (Ints)_mm_unpackhi_epi32((__m128i)even, (__m128i)odd));
}

INLINE void pack_words(Ints values, int mask, const int32_t *orders, uint8_t *below) {
    store(below - 16, shuffle_bytes(values, load(orders + 4 * mask)));
}

INLINE Ints spread_words(const uint8_t *from, int mask, const int32_t *orders) {
    return shuffle_bytes(load(from), load(orders + 4 * mask));
}

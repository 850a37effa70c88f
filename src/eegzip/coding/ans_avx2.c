/* ans.c for 16 lanes, as two vectors of eight. */
#include "coding/ans.h"
#include "native/avx2.h"

#if EZ_HAS_AVX2

typedef struct {
    Floats fast, slow;
} Scale;

INLINE Ints all(int32_t value) { return (Ints)_mm256_set1_epi32(value); }
INLINE Ints least(Ints a, Ints b) { return (Ints)_mm256_min_epi32((__m256i)a, (__m256i)b); }
INLINE Ints most(Ints a, Ints b) { return (Ints)_mm256_max_epi32((__m256i)a, (__m256i)b); }
INLINE Floats to_floats(Ints value) { return _mm256_cvtepi32_ps((__m256i)value); }
INLINE int lane_mask(Ints chosen) { return _mm256_movemask_ps((Floats)chosen); }
/* Unlike the operators, these shifts are defined for 32 bits: they give 0. */
INLINE Ints up(Ints value, Ints by) { return (Ints)_mm256_sllv_epi32((__m256i)value, (__m256i)by); }
INLINE Ints down(Ints value, Ints by) {
    return (Ints)_mm256_srlv_epi32((__m256i)value, (__m256i)by);
}
INLINE Ints low_bits(Ints value, Ints count) { return value & ~up(all(-1), count); }
INLINE Ints fold(Ints errors) { return (Ints)((Words)errors << 1) ^ errors >> 31; }
INLINE Ints permute(Ints value, const int32_t *order) {
    return (Ints)_mm256_permutevar8x32_epi32((__m256i)value, (__m256i)load(order));
}

/* Eight plain loads: the gather instruction is no faster on AMD, and slower on patched Intel. */
INLINE Ints look_up(const uint32_t *table, Ints places) {
    Words at = (Words)places;
    return (Ints)(Words){table[at[0]], table[at[1]], table[at[2]], table[at[3]],
                         table[at[4]], table[at[5]], table[at[6]], table[at[7]]};
}

INLINE Ints scale_context(Scale scale, Pace pace) {
    Ints fast = (Ints)scale.fast >> 8, slow = (Ints)scale.slow >> 8;
    Ints mix = (fast - slow) * pace.share + slow * 8;
    return least(most((mix >> 16) - FIRST_CONTEXT_BITS, all(0)), all(LAST_CONTEXT));
}

INLINE void scale_learn(Scale *scale, Pace pace, Ints errors) {
    Floats size = (Floats)((Ints)to_floats(errors) & INT32_MAX) + LEAST_SIZE;
    size = _mm256_min_ps(size, scale->fast * SPIKE_RATIO + SPIKE_FLOOR);
    scale->fast += (size - scale->fast) * pace.fast;
    scale->slow += (size - scale->slow) * pace.slow;
}

INLINE Ints context_shift(Ints context) {
    return most((context >> 2) - (UNSHIFTED_CONTEXTS / 4 - 1), all(0));
}

INLINE Ints context_table(Ints context) {
    return least(context, (context & 3) + UNSHIFTED_CONTEXTS);
}

EZ_AVX2 void ans_interleave_avx2(const int32_t *from, int64_t rows, int64_t columns, int64_t stride,
                                 int32_t *to, int64_t to_stride) {
    int64_t whole_rows = rows & ~7, whole_columns = columns & ~7;
    for (int64_t r = 0; r < whole_rows; r += 8)
        for (int64_t c = 0; c < whole_columns; c += 8)
            transpose_8x8(from + r * stride + c, stride, to + c * to_stride + r, to_stride);
    for (int64_t r = whole_columns < columns ? 0 : whole_rows; r < rows; r++)
        for (int64_t c = r < whole_rows ? whole_columns : 0; c < columns; c++)
            to[c * to_stride + r] = from[r * stride + c];
}

EZ_AVX2 void ans_symbols_avx2(const Row *row, const int32_t *errors, int32_t *symbols) {
    const Pace pace = row->pace;
    Floats start = _mm256_set1_ps(row->start);
    Scale scales[2] = {{start, start}, {start, start}};
    for (int64_t i = 0, end = row->steps * LANES; i < end; i += LANES) {
        for (int half = 0; half < 2; half++) {
            Ints error = load(errors + i + 8 * half), context = scale_context(scales[half], pace);
            Ints shift = context_shift(context);
            Ints value =
                (Ints)_mm256_min_epu32((__m256i)down(fold(error), shift), (__m256i)all(128));
            Ints extra = most(((Ints)to_floats(value) >> 23) - (127 + 3), all(0));
            Ints token = extra * 8 + down(value, extra); /* 128 gives the escape */
            Ints raw = pick(token == ESCAPE, all(32), shift + extra);
            Ints symbol = context_table(context) * TOKEN_ROOM + token;
            store(symbols + i + 8 * half, symbol | raw << RAW_COUNT_SHIFT);
            scale_learn(&scales[half], pace, error);
        }
    }
}

/* Writes the low words of the `full` lanes below `next`, and up to 16 bytes of scratch. */
INLINE Ints put_words(Ints states, Ints full, uint8_t **next, const int32_t *orders) {
    int mask = lane_mask(full);
    __m256i words = (__m256i)permute(states & 0xFFFF, orders + 8 * mask);
    words = _mm256_permute4x64_epi64(_mm256_packus_epi32(words, words), 0x08);
    _mm_storeu_si128((void *)(*next - 16), _mm256_castsi256_si128(words));
    *next -= 2 * __builtin_popcount((unsigned)mask);
    return down(states, full & WORD_BITS);
}

INLINE Ints put_raw(Ints states, Ints value, Ints count, uint8_t **next, const int32_t *orders) {
    states = put_words(states, down(states, 32 - count) > 0, next, orders);
    return up(states, count) | low_bits(value, count);
}

INLINE Ints put_token(Ints states, Ints entry, uint8_t **next, const int32_t *orders) {
    Ints frequency = entry & 0xFFFF;
    Floats inverse = 2.0f / to_floats(frequency);
    Ints full = (Ints)((Words)states >> (32 - PROBABILITY_BITS)) >= frequency;
    states = put_words(states, full, next, orders);
    /* The quotient is below 2^20, so single precision misses it by one at most. */
    Floats estimate = to_floats((Ints)((Words)states >> 1)) * inverse;
    Ints quotient = (Ints)_mm256_cvttps_epi32(estimate);
    Ints rest = (Ints)((Words)states - (Words)quotient * (Words)frequency);
    Ints over = rest < 0, under = rest >= frequency;
    quotient += over - under;
    rest += (over & frequency) - (under & frequency);
    return (Ints)(((Words)quotient << PROBABILITY_BITS) + (Words)rest + ((Words)entry >> 16));
}

EZ_AVX2 void ans_encode_avx2(const Row *row, const int32_t *errors, const int32_t *symbols,
                             Stream *stream) {
    const uint32_t *table = row->table;
    const int32_t *orders = row->lane_orders;
    Ints states[2] = {load(stream->states), load(stream->states + 8)};
    uint8_t *next = stream->next;
    for (int64_t i = (row->steps - 1) * LANES; i >= 0; i -= LANES) {
        Ints folded[2], raw[2], low[2], entry[2];
        for (int half = 0; half < 2; half++) {
            Ints symbol = load(symbols + i + 8 * half);
            folded[half] = fold(load(errors + i + 8 * half));
            raw[half] = symbol >> RAW_COUNT_SHIFT;
            low[half] = least(raw[half], all(WORD_BITS));
            entry[half] = look_up(table, symbol & SYMBOL_MASK);
        }
        Ints longest = most(raw[0], raw[1]);
        if (lane_mask(longest > WORD_BITS))
            for (int half = 1; half >= 0; half--)
                states[half] = put_raw(states[half], folded[half] >> WORD_BITS,
                                       raw[half] - low[half], &next, orders);
        if (lane_mask(longest > 0))
            for (int half = 1; half >= 0; half--)
                states[half] = put_raw(states[half], folded[half], low[half], &next, orders);
        for (int half = 1; half >= 0; half--)
            states[half] = put_token(states[half], entry[half], &next, orders);
    }
    store(stream->states, states[0]);
    store(stream->states + 8, states[1]);
    stream->next = next;
}

INLINE Ints refill(Ints states, uint8_t **next, const int32_t *orders) {
    Ints empty = (Words)states >> WORD_BITS == 0;
    int mask = lane_mask(empty);
    Ints words = (Ints)_mm256_cvtepu16_epi32(_mm_loadu_si128((const void *)*next));
    *next += 2 * __builtin_popcount((unsigned)mask);
    return pick(empty, (Ints)((Words)states << WORD_BITS) | permute(words, orders + 8 * mask),
                states);
}

INLINE Ints get_raw(Ints *states, Ints count, uint8_t **next, const int32_t *orders) {
    Ints value = low_bits(*states, count);
    *states = refill(down(*states, count), next, orders);
    return value;
}

EZ_AVX2 int ans_decode_avx2(const Row *row, int32_t *errors, Stream *stream) {
    const Pace pace = row->pace;
    const uint32_t *table = row->table;
    const int32_t *orders = row->lane_orders;
    Floats start = _mm256_set1_ps(row->start);
    Scale scales[2] = {{start, start}, {start, start}};
    Ints states[2] = {load(stream->states), load(stream->states + 8)};
    uint8_t *next = stream->next;
    for (int64_t i = 0, end = row->steps * LANES; i < end; i += LANES) {
        Ints folded[2], raw[2], low[2];
        if (next > stream->end) return EZ_DAMAGED;
        for (int half = 0; half < 2; half++) {
            Ints context = scale_context(scales[half], pace);
            Ints slot = context_table(context) * SLOTS + (states[half] & (SLOTS - 1));
            Words entry = (Words)look_up(table, slot);
            Words state = entry % SLOTS * ((Words)states[half] / SLOTS) + entry / SLOTS % SLOTS;
            states[half] = refill((Ints)state, &next, orders);
            Ints token = (Ints)(entry >> 24), extra = most((token >> 3) - 1, all(0));
            raw[half] = pick(token == ESCAPE, all(32), context_shift(context) + extra);
            low[half] = least(raw[half], all(WORD_BITS));
            folded[half] = up(token - extra * 8, raw[half]);
        }
        Ints longest = most(raw[0], raw[1]);
        if (lane_mask(longest > 0))
            for (int half = 0; half < 2; half++)
                folded[half] |= get_raw(&states[half], low[half], &next, orders);
        if (lane_mask(longest > WORD_BITS))
            for (int half = 0; half < 2; half++) {
                Ints high = get_raw(&states[half], raw[half] - low[half], &next, orders);
                folded[half] |= (Ints)((Words)high << WORD_BITS);
            }
        for (int half = 0; half < 2; half++) {
            Ints error = (Ints)((Words)folded[half] >> 1) ^ -(folded[half] & 1);
            store(errors + i + 8 * half, error);
            scale_learn(&scales[half], pace, error);
        }
    }
    store(stream->states, states[0]);
    store(stream->states + 8, states[1]);
    stream->next = next;
    return 0;
}

#endif

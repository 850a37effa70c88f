/* ans.c for 16 or 32 lanes, as a few vectors. ans_128.c and ans_avx2.c compile it. */
#include "coding/ans.h"
#include "native/vectors.h"

/* `parts`, the count of vectors, is a constant wherever a function is inlined. */
enum { PARTS = LANES / WIDTH };
#define FOR_THE_LANES(name, row, ...) \
    ((row)->lanes == LANES ? name(PARTS, row, __VA_ARGS__) : name(PARTS / 2, row, __VA_ARGS__))
#define EACH_PART(part) UNROLLED for (int part = 0; part < parts; part++)
#define EACH_PART_BACKWARDS(part) UNROLLED for (int part = parts - 1; part >= 0; part--)

typedef struct {
    Floats fast, slow;
} Scale;

INLINE Ints low_bits(Ints value, Ints count) { return value & (up(all(1), count) - 1); }
INLINE Ints high_half(Ints value) { return (Ints)((Words)value >> WORD_BITS); }
INLINE Ints fold(Ints errors) { return (Ints)((Words)errors << 1) ^ (errors >> 31); }

INLINE Scale first_scale(const Row *row) {
    Floats start = (Floats){0} + row->start;
    return (Scale){start, start};
}

INLINE Ints scale_context(Scale scale, Pace pace) {
    Ints fast = (Ints)scale.fast >> 8, slow = (Ints)scale.slow >> 8;
    Ints mix = (fast - slow) * pace.share + slow * 8;
    return least(most((mix >> 16) - FIRST_CONTEXT_BITS, all(0)), all(LAST_CONTEXT));
}

INLINE void scale_learn(Scale *scale, Pace pace, Ints errors) {
    Floats size = (Floats)((Ints)to_floats(errors) & INT32_MAX) + LEAST_SIZE;
    size = least_float(size, scale->fast * SPIKE_RATIO + SPIKE_FLOOR);
    scale->fast += (size - scale->fast) * pace.fast;
    scale->slow += (size - scale->slow) * pace.slow;
}

INLINE Ints context_shift(Ints context) {
    return most((context >> 2) - (UNSHIFTED_CONTEXTS / 4 - 1), all(0));
}

INLINE Ints context_table(Ints context) {
    return least(context, (context & 3) + UNSHIFTED_CONTEXTS);
}

INLINE void find_symbols(int parts, const Row *row, const int32_t *errors, int32_t *symbols) {
    const Pace pace = row->pace;
    Scale scales[PARTS];
    EACH_PART (part) scales[part] = first_scale(row);
    for (int64_t i = 0, end = row->steps * parts * WIDTH; i < end; i += parts * WIDTH) {
        EACH_PART (part) {
            Ints error = load(errors + i + WIDTH * part);
            Ints context = scale_context(scales[part], pace), shift = context_shift(context);
            Ints value = least_word(down(fold(error), shift), all(128));
            /* From 8 on, the token is the exponent and the first three digits of the float. */
            Ints octaves = ((Ints)to_floats(value) >> 20) - 8 * (127 + 2);
            Ints token = pick(value < 8, value, octaves); /* 128 gives the escape */
            Ints extra = most((token >> 3) - 1, all(0));
            Ints raw = pick(token == ESCAPE, all(32), shift + extra);
            Ints symbol = context_table(context) * TOKEN_ROOM + token;
            store(symbols + i + WIDTH * part, symbol | (raw << RAW_COUNT_SHIFT));
            scale_learn(&scales[part], pace, error);
        }
    }
}

/* Writes the low words of the `full` lanes below `next`. */
INLINE Ints put_words(Ints states, Ints full, uint8_t **next, const int32_t *orders) {
    int mask = lane_mask(full);
    pack_words(states, mask, orders, *next);
    *next -= 2 * count_lanes(mask);
    return pick(full, high_half(states), states);
}

INLINE Ints put_raw(Ints states, Ints value, Ints count, uint8_t **next, const int32_t *orders) {
    states = put_words(states, up(high_half(states), count) >> WORD_BITS != 0, next, orders);
    return up(states, count) | low_bits(value, count);
}

INLINE Ints put_token(Ints states, Ints entry, uint8_t **next, const int32_t *orders) {
    Ints frequency = entry & 0xFFFF;
    Floats inverse = 2.0f / to_floats(frequency);
    Ints full = (Ints)((Words)states >> (32 - PROBABILITY_BITS)) >= frequency;
    states = put_words(states, full, next, orders);
    /* The quotient is below 2^20, so single precision misses it by one at most. */
    Ints quotient = truncated(to_floats((Ints)((Words)states >> 1)) * inverse);
    Ints rest = (Ints)((Words)states - (Words)quotient * (Words)frequency);
    Ints over = rest < 0, under = rest >= frequency;
    quotient += over - under;
    rest += (over & frequency) - (under & frequency);
    return (Ints)(((Words)quotient << PROBABILITY_BITS) + (Words)rest + ((Words)entry >> 16));
}

INLINE void encode(int parts, const Row *row, const int32_t *errors, const int32_t *symbols,
                   Stream *stream) {
    const uint32_t *table = row->table;
    const int32_t *orders = row->lane_orders;
    uint8_t *next = stream->next;
    Ints states[PARTS];
    EACH_PART (part) states[part] = load(stream->states + WIDTH * part);
    for (int64_t i = (row->steps - 1) * parts * WIDTH; i >= 0; i -= parts * WIDTH) {
        Ints folded[PARTS], raw[PARTS], low[PARTS], entry[PARTS], longest = all(0);
        EACH_PART (part) {
            Ints symbol = load(symbols + i + WIDTH * part);
            folded[part] = fold(load(errors + i + WIDTH * part));
            raw[part] = symbol >> RAW_COUNT_SHIFT;
            low[part] = least(raw[part], all(WORD_BITS));
            entry[part] = look_up(table, symbol & SYMBOL_MASK);
            longest = most(longest, raw[part]);
        }
        if (lane_mask(longest > WORD_BITS)) {
            EACH_PART_BACKWARDS (part) {
                Ints count = raw[part] - low[part];
                states[part] = put_raw(states[part], high_half(folded[part]), count, &next, orders);
            }
        }
        if (lane_mask(longest > 0)) {
            EACH_PART_BACKWARDS (part) {
                states[part] = put_raw(states[part], folded[part], low[part], &next, orders);
            }
        }
        EACH_PART_BACKWARDS (part) {
            states[part] = put_token(states[part], entry[part], &next, orders);
        }
    }
    EACH_PART (part) store(stream->states + WIDTH * part, states[part]);
    stream->next = next;
}

/* Decoding is one long chain of waits. So each stage is done for all parts before the next, which
 * lets the processor see work that it can do meanwhile. */
INLINE void refill(int parts, Ints *states, uint8_t **next, const int32_t *orders) {
    Ints empty[PARTS];
    int masks[PARTS];
    EACH_PART (part) empty[part] = high_half(states[part]) == 0;
    EACH_PART (part) masks[part] = lane_mask(empty[part]);
    EACH_PART (part) {
        Ints words = spread_words(*next, masks[part], orders);
        *next += 2 * count_lanes(masks[part]);
        Ints filled = (Ints)((Words)states[part] << WORD_BITS) | words;
        states[part] = pick(empty[part], filled, states[part]);
    }
}

INLINE int decode(int parts, const Row *row, int32_t *errors, Stream *stream) {
    const Pace pace = row->pace;
    const uint32_t *table = row->table;
    const int32_t *orders = row->lane_orders;
    uint8_t *next = stream->next;
    Scale scales[PARTS];
    Ints states[PARTS];
    EACH_PART (part) scales[part] = first_scale(row);
    EACH_PART (part) states[part] = load(stream->states + WIDTH * part);
    for (int64_t i = 0, end = row->steps * parts * WIDTH; i < end; i += parts * WIDTH) {
        Ints folded[PARTS], raw[PARTS], longest = all(0);
        if (next > stream->end) return EZ_DAMAGED;
        Ints contexts[PARTS], slots[PARTS];
        Words entries[PARTS];
        EACH_PART (part) contexts[part] = scale_context(scales[part], pace);
        EACH_PART (part) {
            slots[part] = context_table(contexts[part]) * SLOTS + (states[part] & (SLOTS - 1));
        }
        EACH_PART (part) entries[part] = (Words)look_up(table, slots[part]);
        EACH_PART (part) {
            Words entry = entries[part], rest = (Words)states[part] / SLOTS;
            states[part] = (Ints)(entry % SLOTS * rest + entry / SLOTS % SLOTS);
        }
        EACH_PART (part) {
            Ints token = (Ints)(entries[part] >> 24), extra = most((token >> 3) - 1, all(0));
            Ints is_escape = token == ESCAPE;
            raw[part] = pick(is_escape, all(32), context_shift(contexts[part]) + extra);
            folded[part] = (token - extra * 8) & ~is_escape;
            longest = most(longest, raw[part]);
        }
        refill(parts, states, &next, orders);
        if (lane_mask(longest > 0)) {
            EACH_PART (part) {
                Ints count = least(raw[part], all(WORD_BITS));
                folded[part] = up(folded[part], raw[part] & 31) | low_bits(states[part], count);
                states[part] = down(states[part], count);
            }
            refill(parts, states, &next, orders);
        }
        if (lane_mask(longest > WORD_BITS)) {
            EACH_PART (part) {
                Ints count = most(raw[part] - WORD_BITS, all(0));
                folded[part] |= (Ints)((Words)low_bits(states[part], count) << WORD_BITS);
                states[part] = down(states[part], count);
            }
            refill(parts, states, &next, orders);
        }
        EACH_PART (part) {
            Ints error = (Ints)((Words)folded[part] >> 1) ^ -(folded[part] & 1);
            store(errors + i + WIDTH * part, error);
            scale_learn(&scales[part], pace, error);
        }
    }
    EACH_PART (part) store(stream->states + WIDTH * part, states[part]);
    stream->next = next;
    return 0;
}

TARGET void ON_PATH(ans_symbols)(const Row *row, const int32_t *errors, int32_t *symbols) {
    FOR_THE_LANES(find_symbols, row, errors, symbols);
}

TARGET void ON_PATH(ans_encode)(const Row *row, const int32_t *errors, const int32_t *symbols,
                                Stream *stream) {
    FOR_THE_LANES(encode, row, errors, symbols, stream);
}

TARGET int ON_PATH(ans_decode)(const Row *row, int32_t *errors, Stream *stream) {
    return FOR_THE_LANES(decode, row, errors, stream);
}

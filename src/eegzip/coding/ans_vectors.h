/* ans.c for 16 or 32 lanes, as a few vectors. ans_128.c and ans_avx2.c compile it. */
#include "coding/ans.h"
#include "native/vectors.h"

/* `parts`, the count of vectors, is a constant wherever a function is inlined. */
enum { PARTS = LANES / WIDTH };
#define FOR_THE_LANES(name, lanes, ...)                        \
    ((lanes)->count == LANES ? name(PARTS, lanes, __VA_ARGS__) \
                             : name(PARTS / 2, lanes, __VA_ARGS__))
#define EACH_PART(part) UNROLLED for (int part = 0; part < parts; part++)
#define EACH_PART_BACKWARDS(part) UNROLLED for (int part = parts - 1; part >= 0; part--)

#define OF_PART(array) load((array) + WIDTH * part)
#define PACKING ans_packing[WIDTH / 8]
#define SPREADING ans_spreading[WIDTH / 8]

INLINE Ints low_bits(Ints value, Ints count) { return value & (up(all(1), count) - 1); }
INLINE Ints high_half(Ints value) { return (Ints)((Words)value >> WORD_BITS); }
INLINE Ints zigzag_all(Ints errors) { return (Ints)((Words)errors << 1) ^ (errors >> 31); }

/* The means stay in `lanes`, as there are too few registers for them anyway. */
INLINE Ints scale_context(const Lanes *lanes, int part) {
    Ints fast = OF_PART(lanes->fast) >> 8, slow = OF_PART(lanes->slow) >> 8;
    Ints mix = (fast - slow) * OF_PART(lanes->share) + slow * 8;
    return least(most((mix >> 16) - FIRST_CONTEXT_BITS, all(0)), all(LAST_CONTEXT));
}

INLINE void scale_learn(Lanes *lanes, int part, Ints errors) {
    Floats fast = (Floats)OF_PART(lanes->fast), slow = (Floats)OF_PART(lanes->slow);
    Floats size = (Floats)((Ints)to_floats(errors) & INT32_MAX) + LEAST_SIZE;
    size = least_float(size, fast * SPIKE_RATIO + SPIKE_FLOOR);
    fast += (size - fast) * (Floats)OF_PART(lanes->fast_rate);
    slow += (size - slow) * (Floats)OF_PART(lanes->slow_rate);
    store(lanes->fast + WIDTH * part, (Ints)fast);
    store(lanes->slow + WIDTH * part, (Ints)slow);
}

INLINE Ints context_shift(Ints context) {
    return most((context >> 2) - (UNSHIFTED_CONTEXTS / 4 - 1), all(0));
}

INLINE Ints context_table(const Lanes *lanes, int part, Ints context) {
    return least(context, (context & 3) + UNSHIFTED_CONTEXTS) + OF_PART(lanes->first_table);
}

INLINE void find_symbols(int parts, Lanes *restrict lanes, int64_t steps, const int32_t *errors,
                         int32_t *symbols) {
    for (int64_t i = 0; i < steps * parts * WIDTH; i += parts * WIDTH) {
        EACH_PART (part) {
            Ints error = OF_PART(errors + i);
            Ints context = scale_context(lanes, part), shift = context_shift(context);
            Ints value = least_word(down(zigzag_all(error), shift), all(128));
            /* From 8 on, the token is the exponent and the first three digits of the float. */
            Ints octaves = ((Ints)to_floats(value) >> 20) - 8 * (127 + 2);
            Ints token = pick(value < 8, value, octaves); /* 128 gives the escape */
            Ints extra = most((token >> 3) - 1, all(0));
            Ints raw = pick(token == ESCAPE, all(32), shift + extra);
            Ints symbol = context_table(lanes, part, context) * TOKEN_ROOM + token;
            store(symbols + i + WIDTH * part, symbol | (raw << RAW_COUNT_SHIFT));
            scale_learn(lanes, part, error);
        }
    }
}

/* Writes the low words of the `full` lanes below `next`. */
INLINE Ints put_words(Ints states, Ints full, uint8_t **next) {
    int mask = lane_mask(full);
    pack_words(states, mask, PACKING, *next);
    *next -= 2 * count_lanes(mask);
    return pick(full, high_half(states), states);
}

INLINE Ints put_raw(Ints states, Ints value, Ints count, uint8_t **next) {
    states = put_words(states, up(high_half(states), count) >> WORD_BITS != 0, next);
    return up(states, count) | low_bits(value, count);
}

INLINE Ints put_token(Ints states, Ints entry, uint8_t **next) {
    Ints frequency = entry & (SLOTS - 1);
    Floats inverse = 2.0f / to_floats(frequency);
    Ints full = (Ints)((Words)states >> (32 - PROBABILITY_BITS)) >= frequency;
    states = put_words(states, full, next);
    /* The quotient is below 2^20, so single precision misses it by one at most. */
    Ints quotient = truncated(to_floats((Ints)((Words)states >> 1)) * inverse);
    Ints rest = (Ints)((Words)states - (Words)quotient * (Words)frequency);
    Ints over = rest < 0, under = rest >= frequency;
    quotient += over - under;
    rest += (over & frequency) - (under & frequency);
    return (Ints)(((Words)quotient << PROBABILITY_BITS) + (Words)rest +
                  (Words)entry / SLOTS % SLOTS);
}

INLINE void encode(int parts, Lanes *lanes, int64_t steps, const int32_t *errors,
                   const int32_t *symbols) {
    uint8_t *next = lanes->next;
    Ints states[PARTS];
    EACH_PART (part) states[part] = OF_PART(lanes->states);
    for (int64_t i = (steps - 1) * parts * WIDTH; i >= 0; i -= parts * WIDTH) {
        Ints zigzags[PARTS], raw[PARTS], low[PARTS], entry[PARTS], longest = all(0);
        EACH_PART (part) {
            Ints symbol = OF_PART(symbols + i);
            zigzags[part] = zigzag_all(OF_PART(errors + i));
            raw[part] = symbol >> RAW_COUNT_SHIFT;
            low[part] = least(raw[part], all(WORD_BITS));
            entry[part] = look_up(ans_entries, symbol & SYMBOL_MASK);
            longest = most(longest, raw[part]);
        }
        if (lane_mask(longest > WORD_BITS)) {
            EACH_PART_BACKWARDS (part) {
                Ints count = raw[part] - low[part];
                states[part] = put_raw(states[part], high_half(zigzags[part]), count, &next);
            }
        }
        if (lane_mask(longest > 0)) {
            EACH_PART_BACKWARDS (part) {
                states[part] = put_raw(states[part], zigzags[part], low[part], &next);
            }
        }
        EACH_PART_BACKWARDS (part) {
            states[part] = put_token(states[part], entry[part], &next);
        }
    }
    EACH_PART (part) store(lanes->states + WIDTH * part, states[part]);
    lanes->next = next;
}

INLINE Words entries_at(const uint32_t *places) {
#define AT(lane) entry_at(places[lane])
#if WIDTH == 8
    return (Words){AT(0), AT(1), AT(2), AT(3), AT(4), AT(5), AT(6), AT(7)};
#else
    return (Words){AT(0), AT(1), AT(2), AT(3)};
#endif
}

/* Decoding is one long chain of waits. So each stage is done for all parts before the next, which
 * lets the processor see work that it can do meanwhile. */
INLINE void refill(int parts, Ints *states, uint8_t **next) {
    Ints empty[PARTS];
    int masks[PARTS];
    EACH_PART (part) empty[part] = high_half(states[part]) == 0;
    EACH_PART (part) masks[part] = lane_mask(empty[part]);
    EACH_PART (part) {
        Ints words = spread_words(*next, masks[part], SPREADING);
        *next += 2 * count_lanes(masks[part]);
        Ints filled = (Ints)((Words)states[part] << WORD_BITS) | words;
        states[part] = pick(empty[part], filled, states[part]);
    }
}

INLINE void decode(int parts, Lanes *restrict lanes, int64_t steps, int32_t *restrict errors) {
    uint8_t *next = lanes->next;
    Ints states[PARTS];
    EACH_PART (part) states[part] = OF_PART(lanes->states);
    for (int64_t i = 0; i < steps * parts * WIDTH && next <= lanes->end; i += parts * WIDTH) {
        Ints zigzags[PARTS], raw[PARTS], contexts[PARTS], longest = all(0);
        Words entries[PARTS];
        uint32_t places[LANES];
        EACH_PART (part) contexts[part] = scale_context(lanes, part);
        EACH_PART (part) {
            Ints table = context_table(lanes, part, contexts[part]);
            store(places + WIDTH * part, table * SLOTS + (states[part] & (SLOTS - 1)));
        }
        __asm__("" : "+m"(places)); /* loads are cheaper than taking a vector apart */
        EACH_PART (part) entries[part] = entries_at(places + WIDTH * part);
        EACH_PART (part) {
            Words entry = entries[part], state = (Words)states[part];
            Words offset = state % SLOTS - entry / SLOTS % SLOTS;
            states[part] = (Ints)(entry % SLOTS * (state / SLOTS) + offset);
        }
        EACH_PART (part) {
            Ints token = (Ints)(entries[part] >> 24), extra = most((token >> 3) - 1, all(0));
            Ints is_escape = token == ESCAPE;
            raw[part] = pick(is_escape, all(32), context_shift(contexts[part]) + extra);
            zigzags[part] = (token - extra * 8) & ~is_escape;
            longest = most(longest, raw[part]);
        }
        refill(parts, states, &next);
        if (lane_mask(longest > 0)) {
            EACH_PART (part) {
                Ints count = least(raw[part], all(WORD_BITS));
                zigzags[part] = up(zigzags[part], raw[part] & 31) | low_bits(states[part], count);
                states[part] = down(states[part], count);
            }
            refill(parts, states, &next);
        }
        if (lane_mask(longest > WORD_BITS)) {
            EACH_PART (part) {
                Ints count = most(raw[part] - WORD_BITS, all(0));
                zigzags[part] |= (Ints)((Words)low_bits(states[part], count) << WORD_BITS);
                states[part] = down(states[part], count);
            }
            refill(parts, states, &next);
        }
        EACH_PART (part) {
            Ints error = (Ints)((Words)zigzags[part] >> 1) ^ -(zigzags[part] & 1);
            store(errors + i + WIDTH * part, error);
            scale_learn(lanes, part, error);
        }
    }
    EACH_PART (part) store(lanes->states + WIDTH * part, states[part]);
    lanes->next = next;
}

TARGET void ON_PATH(ans_symbols)(Lanes *lanes, int64_t steps, const int32_t *errors,
                                 int32_t *symbols) {
    FOR_THE_LANES(find_symbols, lanes, steps, errors, symbols);
}

TARGET void ON_PATH(ans_encode)(Lanes *lanes, int64_t steps, const int32_t *errors,
                                const int32_t *symbols) {
    FOR_THE_LANES(encode, lanes, steps, errors, symbols);
}

TARGET void ON_PATH(ans_decode)(Lanes *lanes, int64_t steps, int32_t *errors) {
    FOR_THE_LANES(decode, lanes, steps, errors);
}

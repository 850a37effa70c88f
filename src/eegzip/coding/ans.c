/* The definition of the coder, row by row. */
#include "coding/ans.h"

/* ---- The scale context ---- */

typedef struct {
    float fast, slow;
} Scale;

static int32_t float_bits(float value) {
    int32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

/* A float's bits are nearly its logarithm, so this mixes the two means geometrically. */
static int32_t scale_context(Scale scale, Pace pace) {
    int32_t mix = pace.share * (float_bits(scale.fast) >> 8) +
                  (8 - pace.share) * (float_bits(scale.slow) >> 8);
    int32_t context = (mix >> 16) - FIRST_CONTEXT_BITS;
    return context < 0 ? 0 : context > LAST_CONTEXT ? LAST_CONTEXT : context;
}

static void scale_learn(Scale *scale, Pace pace, int32_t error) {
    float size = (float)magnitude(error) + LEAST_SIZE;
    float cap = scale->fast * SPIKE_RATIO + SPIKE_FLOOR;
    size = size < cap ? size : cap;
    scale->fast += (size - scale->fast) * pace.fast;
    scale->slow += (size - scale->slow) * pace.slow;
}

static int context_shift(int32_t context) {
    return context < UNSHIFTED_CONTEXTS ? 0 : (context - UNSHIFTED_CONTEXTS) / 4 + 1;
}

static int32_t context_table(int32_t context) {
    return context < UNSHIFTED_CONTEXTS ? context : UNSHIFTED_CONTEXTS + context % 4;
}

/* ---- One row ---- */

void ans_symbols(const Row *row, const int32_t *errors, int32_t *symbols) {
    for (int64_t lane = 0; lane < row->lanes; lane++) {
        Scale scale = {row->start, row->start};
        for (int64_t i = lane; i < row->steps * row->lanes; i += row->lanes) {
            int32_t context = scale_context(scale, row->pace);
            int shift = context_shift(context);
            uint32_t value = fold_sign(errors[i]) >> shift;
            int extra = value < 16 ? 0 : bit_length(value) - 4;
            int32_t token = value < 128 ? 8 * extra + (int32_t)(value >> extra) : ESCAPE;
            int32_t raw = value < 128 ? shift + extra : 32;
            symbols[i] = (context_table(context) * TOKEN_ROOM + token) | raw << RAW_COUNT_SHIFT;
            scale_learn(&scale, row->pace, errors[i]);
        }
    }
}

static void put_raw(Stream *stream, uint32_t *state, uint32_t value, int count) {
    if (!count) return;
    if (*state >> (32 - count)) put_word(stream, state);
    *state = *state << count | (value & ((1u << count) - 1));
}

static int low_count(int raw) { return raw < WORD_BITS ? raw : WORD_BITS; }

/* rANS decodes in the reverse order of encoding, so every loop here runs backwards.
 * An entry of the table is a token's frequency, with its first slot above bit 16. */
void ans_encode(const Row *row, const int32_t *errors, const int32_t *symbols, Stream *stream) {
    for (int64_t i = (row->steps - 1) * row->lanes; i >= 0; i -= row->lanes) {
        for (int64_t lane = row->lanes - 1; lane >= 0; lane--) {
            int raw = symbols[i + lane] >> RAW_COUNT_SHIFT;
            uint32_t high = fold_sign(errors[i + lane]) >> WORD_BITS;
            put_raw(stream, &stream->states[lane], high, raw - low_count(raw));
        }
        for (int64_t lane = row->lanes - 1; lane >= 0; lane--) {
            int raw = symbols[i + lane] >> RAW_COUNT_SHIFT;
            put_raw(stream, &stream->states[lane], fold_sign(errors[i + lane]), low_count(raw));
        }
        for (int64_t lane = row->lanes - 1; lane >= 0; lane--) {
            uint32_t entry = row->table[symbols[i + lane] & SYMBOL_MASK],
                     frequency = entry & 0xFFFF;
            uint32_t *state = &stream->states[lane];
            if (*state >> (32 - PROBABILITY_BITS) >= frequency) put_word(stream, state);
            *state = (*state / frequency << PROBABILITY_BITS) + *state % frequency + (entry >> 16);
        }
    }
}

static uint32_t get_raw(Stream *stream, uint32_t *state, int count) {
    uint32_t value = *state & ((1u << count) - 1);
    *state >>= count;
    refill_word(stream, state);
    return value;
}

/* An entry of the table describes a slot: frequency, offset in its token << 12, token << 24. */
EZ_INLINE int decode_lanes(const Row *row, int32_t *errors, Stream *stream, int64_t lanes) {
    Scale scales[LANES];
    for (int lane = 0; lane < LANES; lane++) scales[lane] = (Scale){row->start, row->start};
    for (int64_t i = 0; i < row->steps * lanes; i += lanes) {
        uint32_t folded[LANES];
        int raw[LANES];
        if (stream->next > stream->end) return EZ_DAMAGED;
        for (int64_t lane = 0; lane < lanes; lane++) {
            uint32_t *state = &stream->states[lane];
            int32_t context = scale_context(scales[lane], row->pace);
            uint32_t entry = row->table[(uint32_t)context_table(context) * SLOTS + *state % SLOTS];
            *state = entry % SLOTS * (*state / SLOTS) + entry / SLOTS % SLOTS;
            refill_word(stream, state);
            int token = (int)(entry >> 24), extra = token < 16 ? 0 : token / 8 - 1;
            raw[lane] = token == ESCAPE ? 32 : context_shift(context) + extra;
            folded[lane] = token == ESCAPE ? 0 : (uint32_t)(token - 8 * extra) << raw[lane];
        }
        for (int64_t lane = 0; lane < lanes; lane++)
            folded[lane] |= get_raw(stream, &stream->states[lane], low_count(raw[lane]));
        for (int64_t lane = 0; lane < lanes; lane++) {
            int count = raw[lane] - low_count(raw[lane]);
            if (count) folded[lane] |= get_raw(stream, &stream->states[lane], count) << WORD_BITS;
            errors[i + lane] = unfold_sign(folded[lane]);
            scale_learn(&scales[lane], row->pace, errors[i + lane]);
        }
    }
    return 0;
}

/* With local copies and a known count of lanes, a single lane stays in registers. */
int ans_decode(const Row *row, int32_t *errors, Stream *stream) {
    const Row own_row = *row;
    Stream own = *stream;
    int result = row->lanes == 1 ? decode_lanes(&own_row, errors, &own, 1)
                                 : decode_lanes(&own_row, errors, &own, row->lanes);
    *stream = own;
    return result;
}

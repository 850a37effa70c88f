/* The definition of the coder, lane by lane. */
#include "coding/ans.h"

/* ---- The scale context ---- */

typedef struct {
    float fast, slow, fast_rate, slow_rate;
    int32_t share, first_table;
} Scale;

static Scale scale_of(const Lanes *lanes, int64_t lane) {
    return (Scale){lanes->fast[lane],      lanes->slow[lane],  lanes->fast_rate[lane],
                   lanes->slow_rate[lane], lanes->share[lane], lanes->first_table[lane]};
}

static void keep_scale(Lanes *lanes, int64_t lane, Scale scale) {
    lanes->fast[lane] = scale.fast, lanes->slow[lane] = scale.slow;
}

static int32_t float_bits(float value) {
    int32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

/* A float's bits are nearly its logarithm, so this mixes the two means geometrically. */
static int32_t scale_context(Scale scale) {
    int32_t mix = scale.share * (float_bits(scale.fast) >> 8) +
                  (8 - scale.share) * (float_bits(scale.slow) >> 8);
    int32_t context = (mix >> 16) - FIRST_CONTEXT_BITS;
    return context < 0 ? 0 : context > LAST_CONTEXT ? LAST_CONTEXT : context;
}

static void scale_learn(Scale *scale, int32_t error) {
    float size = (float)magnitude(error) + LEAST_SIZE;
    float cap = scale->fast * SPIKE_RATIO + SPIKE_FLOOR;
    size = size < cap ? size : cap;
    scale->fast += (size - scale->fast) * scale->fast_rate;
    scale->slow += (size - scale->slow) * scale->slow_rate;
}

static int context_shift(int32_t context) {
    return context < UNSHIFTED_CONTEXTS ? 0 : (context - UNSHIFTED_CONTEXTS) / 4 + 1;
}

static int32_t context_table(int32_t context) {
    return context < UNSHIFTED_CONTEXTS ? context : UNSHIFTED_CONTEXTS + context % 4;
}

/* ---- Some steps ---- */

void ans_symbols(Lanes *lanes, int64_t steps, const int32_t *errors, int32_t *symbols) {
    for (int64_t lane = 0; lane < lanes->count; lane++) {
        Scale scale = scale_of(lanes, lane);
        for (int64_t i = lane; i < steps * lanes->count; i += lanes->count) {
            int32_t context = scale_context(scale);
            int shift = context_shift(context);
            uint32_t value = zigzag(errors[i]) >> shift;
            int extra = value < 16 ? 0 : bit_length(value) - 4;
            int32_t token = value < 128 ? 8 * extra + (int32_t)(value >> extra) : ESCAPE;
            int32_t raw = value < 128 ? shift + extra : 32;
            int32_t table = scale.first_table + context_table(context);
            symbols[i] = (table * TOKEN_ROOM + token) | (raw << RAW_COUNT_SHIFT);
            scale_learn(&scale, errors[i]);
        }
        keep_scale(lanes, lane, scale);
    }
}

static void put_raw(uint8_t **next, uint32_t *state, uint32_t value, int count) {
    if (!count) return;
    if (*state >> (32 - count)) put_word(next, state);
    *state = (*state << count) | (value & ((1u << count) - 1));
}

static int low_count(int raw) { return raw < WORD_BITS ? raw : WORD_BITS; }

/* rANS decodes in the reverse order of encoding, so every loop here runs backwards. */
void ans_encode(Lanes *lanes, int64_t steps, const int32_t *errors, const int32_t *symbols) {
    const int64_t count = lanes->count;
    uint8_t *next = lanes->next;
    for (int64_t i = (steps - 1) * count; i >= 0; i -= count) {
        for (int64_t lane = count - 1; lane >= 0; lane--) {
            int raw = symbols[i + lane] >> RAW_COUNT_SHIFT;
            uint32_t high = zigzag(errors[i + lane]) >> WORD_BITS;
            put_raw(&next, &lanes->states[lane], high, raw - low_count(raw));
        }
        for (int64_t lane = count - 1; lane >= 0; lane--) {
            int raw = symbols[i + lane] >> RAW_COUNT_SHIFT;
            put_raw(&next, &lanes->states[lane], zigzag(errors[i + lane]), low_count(raw));
        }
        for (int64_t lane = count - 1; lane >= 0; lane--) {
            uint32_t entry = ans_entries[symbols[i + lane] & SYMBOL_MASK];
            uint32_t frequency = entry % SLOTS, first_slot = entry / SLOTS % SLOTS;
            uint32_t *state = &lanes->states[lane];
            if (*state >> (32 - PROBABILITY_BITS) >= frequency) put_word(&next, state);
            *state = *state / frequency * SLOTS + *state % frequency + first_slot;
        }
    }
    lanes->next = next;
}

static uint32_t get_raw(uint8_t **next, uint32_t *state, int count) {
    uint32_t value = *state & ((1u << count) - 1);
    *state >>= count;
    refill_word(next, state);
    return value;
}

EZ_INLINE void decode_lanes(Lanes *lanes, int64_t steps, int32_t *errors, int64_t count) {
    Scale scales[LANES];
    uint32_t states[LANES];
    uint8_t *next = lanes->next;
    for (int64_t lane = 0; lane < count; lane++)
        scales[lane] = scale_of(lanes, lane), states[lane] = lanes->states[lane];
    for (int64_t i = 0; i < steps * count && next <= lanes->end; i += count) {
        uint32_t zigzags[LANES];
        int raw[LANES];
        for (int64_t lane = 0; lane < count; lane++) {
            int32_t context = scale_context(scales[lane]);
            uint32_t table = (uint32_t)(scales[lane].first_table + context_table(context));
            uint32_t slot = states[lane] % SLOTS, entry = entry_at(table * SLOTS + slot);
            states[lane] = entry % SLOTS * (states[lane] / SLOTS) + slot - entry / SLOTS % SLOTS;
            refill_word(&next, &states[lane]);
            int token = (int)(entry >> 24), extra = token < 16 ? 0 : token / 8 - 1;
            raw[lane] = token == ESCAPE ? 32 : context_shift(context) + extra;
            zigzags[lane] = token == ESCAPE ? 0 : (uint32_t)(token - 8 * extra) << raw[lane];
        }
        for (int64_t lane = 0; lane < count; lane++)
            zigzags[lane] |= get_raw(&next, &states[lane], low_count(raw[lane]));
        for (int64_t lane = 0; lane < count; lane++) {
            int high = raw[lane] - low_count(raw[lane]);
            if (high) zigzags[lane] |= get_raw(&next, &states[lane], high) << WORD_BITS;
            errors[i + lane] = unzigzag(zigzags[lane]);
            scale_learn(&scales[lane], errors[i + lane]);
        }
    }
    for (int64_t lane = 0; lane < count; lane++)
        keep_scale(lanes, lane, scales[lane]), lanes->states[lane] = states[lane];
    lanes->next = next;
}

/* Where the count is known to be 1, the lane stays in registers. */
void ans_decode(Lanes *lanes, int64_t steps, int32_t *errors) {
    if (lanes->count == 1)
        decode_lanes(lanes, steps, errors, 1);
    else
        decode_lanes(lanes, steps, errors, lanes->count);
}

#include "coding/ans.h"

static const Pace PACES[] = {
    {1.0f / 64, 1.0f / 512, 2}, {1.0f / 24, 1.0f / 256, 3}, {1.0f / 12, 1.0f / 120, 4},
    {1.0f / 6, 1.0f / 48, 4},   {1.0f / 3, 1.0f / 16, 4},
};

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

static void ans_interleave(const int32_t *from, int64_t rows, int64_t columns, int64_t stride,
                           int32_t *to, int64_t to_stride) {
    for (int64_t r = 0; r < rows; r++)
        for (int64_t c = 0; c < columns; c++) to[c * to_stride + r] = from[r * stride + c];
}

static void ans_symbols(const Row *row, const int32_t *errors, int32_t *symbols) {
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

static void put_word(Stream *stream, uint32_t *state) {
    *--stream->next = (uint8_t)(*state >> 8);
    *--stream->next = (uint8_t)*state;
    *state >>= WORD_BITS;
}

static void put_raw(Stream *stream, uint32_t *state, uint32_t value, int count) {
    if (!count) return;
    if (*state >> (32 - count)) put_word(stream, state);
    *state = *state << count | (value & ((1u << count) - 1));
}

static int low_count(int raw) { return raw < WORD_BITS ? raw : WORD_BITS; }

/* rANS decodes in the reverse order of encoding, so every loop here runs backwards.
 * An entry of the table is a token's frequency, with its first slot above bit 16. */
static void ans_encode(const Row *row, const int32_t *errors, const int32_t *symbols,
                       Stream *stream) {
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

static void refill(Stream *stream, uint32_t *state) {
    if (*state >= LEAST_STATE) return;
    *state = *state << WORD_BITS | (uint32_t)stream->next[1] << 8 | stream->next[0];
    stream->next += 2;
}

static uint32_t get_raw(Stream *stream, uint32_t *state, int count) {
    uint32_t value = *state & ((1u << count) - 1);
    *state >>= count;
    refill(stream, state);
    return value;
}

/* An entry of the table describes a slot: frequency, offset in its token << 12, token << 24. */
static int ans_decode(const Row *row, int32_t *errors, Stream *stream) {
    Scale scales[LANES];
    for (int lane = 0; lane < LANES; lane++) scales[lane] = (Scale){row->start, row->start};
    for (int64_t i = 0; i < row->steps * row->lanes; i += row->lanes) {
        uint32_t folded[LANES];
        int raw[LANES];
        if (stream->next > stream->end) return EZ_DAMAGED;
        for (int64_t lane = 0; lane < row->lanes; lane++) {
            uint32_t *state = &stream->states[lane];
            int32_t context = scale_context(scales[lane], row->pace);
            uint32_t entry = row->table[(uint32_t)context_table(context) * SLOTS + *state % SLOTS];
            *state = entry % SLOTS * (*state / SLOTS) + entry / SLOTS % SLOTS;
            refill(stream, state);
            int token = (int)(entry >> 24), extra = token < 16 ? 0 : token / 8 - 1;
            raw[lane] = token == ESCAPE ? 32 : context_shift(context) + extra;
            folded[lane] = token == ESCAPE ? 0 : (uint32_t)(token - 8 * extra) << raw[lane];
        }
        for (int64_t lane = 0; lane < row->lanes; lane++)
            folded[lane] |= get_raw(stream, &stream->states[lane], low_count(raw[lane]));
        for (int64_t lane = 0; lane < row->lanes; lane++) {
            int count = raw[lane] - low_count(raw[lane]);
            folded[lane] |= get_raw(stream, &stream->states[lane], count) << WORD_BITS;
            errors[i + lane] = unfold_sign(folded[lane]);
            scale_learn(&scales[lane], row->pace, errors[i + lane]);
        }
    }
    return 0;
}

/* ---- All rows. `errors` is rows x stride, zero from a row's length to a whole step;
 * `scratch` has room for two rows. ---- */

static Row row_from(const int32_t *columns, int64_t lanes) {
    int32_t bits = (columns[ROW_START] + FIRST_CONTEXT_BITS) << 21;
    Row row = {(columns[ROW_LENGTH] + lanes - 1) / lanes, lanes, PACES[columns[ROW_PACE]], 0, 0, 0};
    memcpy(&row.start, &bits, sizeof bits);
    return row;
}

/* The symbols of one row, time x lanes. */
EZ_KERNEL ez_ans_symbols(const int32_t *errors, const int32_t *columns, int64_t lanes,
                         int32_t *scratch, int32_t *symbols) {
    Row row = row_from(columns, lanes);
    ans_interleave(errors, lanes, row.steps, row.steps, scratch, lanes);
    ans_symbols(&row, scratch, symbols);
    return 0;
}

/* For each row and each of `paces`, counts the symbols in the first `steps` steps.
 * `counts` is rows x paces x (SYMBOLS + 1); the last column is the sum of the raw bits. */
EZ_KERNEL ez_ans_survey(int64_t simd, const int32_t *errors, int64_t stride, const int32_t *rows,
                        int64_t row_count, int64_t lanes, const int32_t *paces, int64_t pace_count,
                        int64_t steps, int32_t *scratch, int32_t *counts) {
    int32_t *symbols = scratch + stride;
    simd = simd && lanes == LANES;
    for (int64_t r = 0; r < row_count; r++) {
        Row row = row_from(rows + r * ROW_COLUMNS, lanes);
        int64_t lane_length = row.steps;
        row.steps = row.steps < steps ? row.steps : steps;
        EZ_CHOOSE(simd, ans_interleave)
        (errors + r * stride, lanes, row.steps, lane_length, scratch, lanes);
        for (int64_t p = 0; p < pace_count; p++, counts += SYMBOLS + 1) {
            int32_t raw = 0;
            row.pace = PACES[paces[p]];
            EZ_CHOOSE(simd, ans_symbols)(&row, scratch, symbols);
            for (int64_t i = 0; i < row.steps * lanes; i++) {
                counts[symbols[i] & SYMBOL_MASK]++;
                raw += symbols[i] >> RAW_COUNT_SHIFT;
            }
            counts[SYMBOLS] = raw;
        }
    }
    return 0;
}

/* Writes down from the end of `code`, and returns where the stream begins. */
EZ_KERNEL ez_ans_encode(int64_t simd, const int32_t *errors, int64_t stride, const int32_t *rows,
                        int64_t row_count, int64_t lanes, const uint32_t *tables,
                        const int32_t *lane_orders, int32_t *scratch, uint8_t *code, int64_t size) {
    int32_t *symbols = scratch + stride;
    Stream stream = {{0}, code + size, code + size};
    simd = simd && lanes == LANES;
    for (int lane = 0; lane < LANES; lane++) stream.states[lane] = LEAST_STATE;
    for (int64_t r = row_count - 1; r >= 0; r--) {
        Row row = row_from(rows + r * ROW_COLUMNS, lanes);
        row.table = tables + rows[r * ROW_COLUMNS + ROW_SHAPE] * SYMBOLS;
        row.lane_orders = lane_orders;
        EZ_CHOOSE(simd, ans_interleave)
        (errors + r * stride, lanes, row.steps, row.steps, scratch, lanes);
        EZ_CHOOSE(simd, ans_symbols)(&row, scratch, symbols);
        EZ_CHOOSE(simd, ans_encode)(&row, scratch, symbols, &stream);
    }
    for (int64_t lane = lanes - 1; lane >= 0; lane--) {
        put_word(&stream, &stream.states[lane]);
        put_word(&stream, &stream.states[lane]);
    }
    return stream.next - code;
}

/* `code` is followed by readable padding. `errors` points at the first row's first error. */
EZ_KERNEL ez_ans_decode(int64_t simd, int32_t *errors, int64_t stride, const int32_t *rows,
                        int64_t row_count, int64_t lanes, const uint32_t *tables,
                        const int32_t *lane_orders, int32_t *scratch, uint8_t *code, int64_t size) {
    Stream stream = {{0}, code, code + size};
    simd = simd && lanes == LANES;
    for (int64_t lane = 0; lane < lanes; lane++) {
        refill(&stream, &stream.states[lane]);
        refill(&stream, &stream.states[lane]);
    }
    for (int64_t r = 0; r < row_count; r++) {
        Row row = row_from(rows + r * ROW_COLUMNS, lanes);
        row.table = tables + rows[r * ROW_COLUMNS + ROW_SHAPE] * (TABLES * SLOTS);
        row.lane_orders = lane_orders;
        if (EZ_CHOOSE(simd, ans_decode)(&row, scratch, &stream)) return EZ_DAMAGED;
        EZ_CHOOSE(simd, ans_interleave)
        (scratch, row.steps, lanes, lanes, errors + r * stride, row.steps);
    }
    for (int64_t lane = 0; lane < lanes; lane++)
        if (stream.states[lane] != LEAST_STATE) return EZ_DAMAGED;
    return stream.next == stream.end ? 0 : EZ_DAMAGED;
}

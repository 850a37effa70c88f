/* What Python calls: it goes through the rows, with ans.c or one of its siblings. */
#include <math.h>

#include "coding/ans.h"
#include "native/interleave.h"

static const Pace PACES[] = {
    {1.0f / 64, 1.0f / 512, 2}, {1.0f / 24, 1.0f / 256, 3}, {1.0f / 12, 1.0f / 120, 4},
    {1.0f / 6, 1.0f / 48, 4},   {1.0f / 3, 1.0f / 16, 4},
};

/* `errors` is rows x stride, zero from a row's length to a whole step;
 * `scratch` has room for two rows. */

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
    interleave(errors, lanes, row.steps, row.steps, scratch, lanes);
    ans_symbols(&row, scratch, symbols);
    return 0;
}

/* Empties the rows whose errors are all 0, and gives the others the context of their typical
 * error size, which outliers must not move. */
EZ_KERNEL ez_ans_prepare(const int32_t *errors, int64_t stride, int32_t *rows, int64_t row_count) {
    for (; row_count--; errors += stride, rows += ROW_COLUMNS) {
        int64_t length = rows[ROW_LENGTH], zeros = 0;
        float roots = 0, count = 0;
        while (zeros < length && !errors[zeros]) zeros++;
        for (int64_t t = 0; t < length; t += length / 256 + 1, count++)
            roots += sqrtf((float)magnitude(errors[t]));
        float typical = (count ? 1.2f * (roots / count) * (roots / count) : 0) + LEAST_SIZE;
        int32_t bits;
        memcpy(&bits, &typical, sizeof bits);
        int32_t context = (bits >> 21) - FIRST_CONTEXT_BITS;
        rows[ROW_START] = context < LAST_CONTEXT ? context : LAST_CONTEXT;
        if (zeros == length) rows[ROW_LENGTH] = 0;
    }
    return 0;
}

/* For each row and each of `paces`, counts the symbols in the first `steps` steps.
 * `counts` is rows x paces x (SYMBOLS + 1); the last column is the sum of the raw bits. */
EZ_KERNEL ez_ans_survey(int64_t path, const int32_t *errors, int64_t stride, const int32_t *rows,
                        int64_t row_count, int64_t lanes, const int32_t *paces, int64_t pace_count,
                        int64_t steps, int32_t *scratch, int32_t *counts) {
    int32_t *symbols = scratch + stride;
    path = lanes > 1 ? path : PATH_PORTABLE;
    for (int64_t r = 0; r < row_count; r++) {
        Row row = row_from(rows + r * ROW_COLUMNS, lanes);
        int64_t lane_length = row.steps;
        row.steps = row.steps < steps ? row.steps : steps;
        EZ_CHOOSE(path, interleave)
        (errors + r * stride, lanes, row.steps, lane_length, scratch, lanes);
        for (int64_t p = 0; p < pace_count; p++, counts += SYMBOLS + 1) {
            int32_t raw = 0;
            row.pace = PACES[paces[p]];
            EZ_CHOOSE(path, ans_symbols)(&row, scratch, symbols);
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
EZ_KERNEL ez_ans_encode(int64_t path, const int32_t *errors, int64_t stride, const int32_t *rows,
                        int64_t row_count, int64_t lanes, const uint32_t *tables,
                        const int32_t *lane_orders, int32_t *scratch, uint8_t *code, int64_t size) {
    int32_t *symbols = scratch + stride;
    Stream stream = {{0}, code + size, code + size};
    path = lanes > 1 ? path : PATH_PORTABLE;
    for (int lane = 0; lane < LANES; lane++) stream.states[lane] = LEAST_STATE;
    for (int64_t r = row_count - 1; r >= 0; r--) {
        Row row = row_from(rows + r * ROW_COLUMNS, lanes);
        row.table = tables + rows[r * ROW_COLUMNS + ROW_SHAPE] * SYMBOLS;
        row.lane_orders = lane_orders;
        EZ_CHOOSE(path, interleave)
        (errors + r * stride, lanes, row.steps, row.steps, scratch, lanes);
        EZ_CHOOSE(path, ans_symbols)(&row, scratch, symbols);
        EZ_CHOOSE(path, ans_encode)(&row, scratch, symbols, &stream);
    }
    for (int64_t lane = lanes - 1; lane >= 0; lane--) {
        put_word(&stream, &stream.states[lane]);
        put_word(&stream, &stream.states[lane]);
    }
    return stream.next - code;
}

/* `code` is followed by readable padding. `errors` points at the first row's first error.
 * Returns 0 if the stream ends after these rows, 1 if it does not, or EZ_DAMAGED. */
EZ_KERNEL ez_ans_decode(int64_t path, int32_t *errors, int64_t stride, const int32_t *rows,
                        int64_t row_count, int64_t lanes, const uint32_t *tables,
                        const int32_t *lane_orders, int32_t *scratch, uint8_t *code, int64_t size) {
    Stream stream = {{0}, code, code + size};
    path = lanes > 1 ? path : PATH_PORTABLE;
    for (int64_t lane = 0; lane < lanes; lane++) {
        refill_word(&stream, &stream.states[lane]);
        refill_word(&stream, &stream.states[lane]);
    }
    for (int64_t r = 0; r < row_count; r++) {
        Row row = row_from(rows + r * ROW_COLUMNS, lanes);
        row.table = tables + rows[r * ROW_COLUMNS + ROW_SHAPE] * (TABLES * SLOTS);
        row.lane_orders = lane_orders;
        if (EZ_CHOOSE(path, ans_decode)(&row, scratch, &stream)) return EZ_DAMAGED;
        EZ_CHOOSE(path, interleave)
        (scratch, row.steps, lanes, lanes, errors + r * stride, row.steps);
    }
    for (int64_t lane = 0; lane < lanes; lane++)
        if (stream.states[lane] != LEAST_STATE) return 1;
    return stream.next != stream.end;
}

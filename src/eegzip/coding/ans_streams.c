/* The errors of some rows stand end to end, and are cut into equal lanes. A lane starts its means
 * anew wherever it enters a row. */
#include <math.h>

#include "coding/ans.h"
#include "native/interleave.h"

enum { STEP_BYTES = 512 }; /* more than one step of all lanes reads or writes */

static const struct {
    float fast_rate, slow_rate;
    int32_t share;
} PACE_TABLE[PACES] = {
    {1.0f / 64, 1.0f / 512, 2}, {1.0f / 24, 1.0f / 256, 3}, {1.0f / 12, 1.0f / 120, 4},
    {1.0f / 6, 1.0f / 48, 4},   {1.0f / 3, 1.0f / 16, 4},
};

static void enter_row(Lanes *lanes, int64_t lane, Plan row) {
    int32_t bits = (row.start + FIRST_CONTEXT_BITS) << 21;
    memcpy(&lanes->fast[lane], &bits, sizeof bits);
    lanes->slow[lane] = lanes->fast[lane];
    lanes->fast_rate[lane] = PACE_TABLE[row.pace].fast_rate;
    lanes->slow_rate[lane] = PACE_TABLE[row.pace].slow_rate;
    lanes->share[lane] = PACE_TABLE[row.pace].share;
    lanes->first_table[lane] = row.shape * TABLES;
}

static int64_t count_steps(const Lanes *lanes, const Plan *rows, int64_t count) {
    int64_t total = 0;
    for (int64_t r = 0; r < count; r++) total += rows[r].length;
    return total ? (total + lanes->count - 1) / lanes->count : 0;
}

static int64_t path_for(const Lanes *lanes, int64_t path) {
    return lanes->count > 1 ? path : PATH_PORTABLE;
}

/* A lane's row, and the step at which that ends. The last row goes on through the filling. */
typedef struct {
    const Plan *row, *last;
    int64_t end;
} Place;

static void move_on(Place *place, int64_t step) {
    while (place->row < place->last && place->end <= step) place->end += (++place->row)->length;
    if (place->row == place->last) place->end = INT32_MAX;
}

/* Goes through all steps. It finds the `symbols` of the `errors`, or else decodes those. */
static void walk(int64_t path, Lanes *lanes, const Plan *rows, int64_t count, int32_t *errors,
                 int32_t *symbols) {
    const int64_t steps = count_steps(lanes, rows, count);
    if (!steps) return;
    Place places[LANES], start = {rows, rows + count - 1, rows->length};
    while (!start.last->length) start.last--;
    for (int64_t lane = 0; lane < lanes->count; lane++, start.end -= steps) {
        move_on(&start, 0);
        enter_row(lanes, lane, *(places[lane] = start).row);
    }
    for (int64_t step = 0, stop = steps; step < steps; step = stop, stop = steps) {
        for (int64_t lane = 0; lane < lanes->count; lane++) {
            if (places[lane].end == step) {
                move_on(&places[lane], step);
                enter_row(lanes, lane, *places[lane].row);
            }
            stop = lesser(stop, places[lane].end);
        }
        const int64_t at = step * lanes->count;
        if (symbols)
            EZ_CHOOSE(path, ans_symbols)(lanes, stop - step, errors + at, symbols + at);
        else
            EZ_CHOOSE(path, ans_decode)(lanes, stop - step, errors + at);
    }
}

/* ---- Decoding ---- */

Lanes ans_open(Arena *arena, Bytes stream, int64_t count) {
    uint8_t *copy = NEW(arena, uint8_t, stream.size + STEP_BYTES);
    memcpy(copy, stream.data, (size_t)stream.size);
    memset(copy + stream.size, 0, STEP_BYTES);
    Lanes lanes = {.count = count, .next = copy, .end = copy + stream.size};
    for (int64_t lane = 0; lane < count; lane++) {
        refill_word(&lanes.next, &lanes.states[lane]);
        refill_word(&lanes.next, &lanes.states[lane]);
        /* No later state can then be so low. The paths would refill one at different moments. */
        if (lanes.states[lane] < LEAST_STATE) fail(arena, "an ANS code begins wrongly");
    }
    return lanes;
}

int32_t *ans_read(Arena *arena, int64_t path, Lanes *lanes, const Plan *rows, int64_t count,
                  int as_symbols) {
    const int64_t steps = count_steps(lanes, rows, count), size = steps * lanes->count;
    int32_t *in_order = NEW(arena, int32_t, size);
    const Block *mark = arena->latest;
    int32_t *by_step = NEW(arena, int32_t, size);
    path = path_for(lanes, path);
    walk(path, lanes, rows, count, by_step, NULL);
    if (lanes->next > lanes->end) fail(arena, "an ANS code is too short");
    if (as_symbols) {
        walk(path, lanes, rows, count, by_step, in_order);
        for (int64_t i = 0; i < size; i++) by_step[i] = in_order[i] + 1;
    }
    interleave_large(path, by_step, steps, lanes->count, lanes->count, in_order, steps);
    release(arena, mark);
    return in_order;
}

void ans_close(Arena *arena, const Lanes *lanes) {
    int is_sound = lanes->next == lanes->end;
    for (int64_t lane = 0; lane < lanes->count; lane++)
        is_sound &= lanes->states[lane] == LEAST_STATE;
    if (!is_sound) fail(arena, "an ANS code does not end where it should");
}

/* ---- Encoding ---- */

/* Empties the rows whose errors are all 0, and gives the others the context of their typical
 * error size, which outliers must not move. */
EZ_KERNEL ez_ans_prepare(const int32_t *errors, int64_t stride, Plan *rows, int64_t count) {
    for (Plan *row = rows; count--; errors += stride, row++) {
        int64_t zeros = 0;
        float roots = 0, seen = 0;
        while (zeros < row->length && !errors[zeros]) zeros++;
        for (int64_t t = 0; t < row->length; t += (row->length / 256) | 1, seen++)
            roots += sqrtf((float)magnitude(errors[t]));
        float typical = (seen ? 1.2f * (roots / seen) * (roots / seen) : 0) + LEAST_SIZE;
        int32_t bits;
        memcpy(&bits, &typical, sizeof bits);
        row->start = (int32_t)lesser((bits >> 21) - FIRST_CONTEXT_BITS, LAST_CONTEXT);
        if (zeros == row->length) row->length = 0;
    }
    return 0;
}

/* For each row and each of `paces`, counts the symbols in the first `steps` steps of its lanes.
 * `counts` is rows x paces x (SYMBOLS + 1); the last column is the sum of the raw bits.
 * `scratch` has room for two rows. */
EZ_KERNEL ez_ans_survey(int64_t path, const int32_t *errors, int64_t stride, const Plan *rows,
                        int64_t count, int64_t lane_count, const int32_t *paces, int64_t pace_count,
                        int64_t steps, int32_t *scratch, int32_t *counts) {
    int32_t *symbols = scratch + stride;
    Lanes lanes = {.count = lane_count};
    path = path_for(&lanes, path);
    for (const Plan *row = rows; count--; errors += stride, row++) {
        const int64_t lane_length = row->length / lane_count, seen = lesser(lane_length, steps);
        EZ_CHOOSE(path, interleave)(errors, lane_count, seen, lane_length, scratch, lane_count);
        for (int64_t p = 0; p < pace_count; p++, counts += SYMBOLS + 1) {
            const Plan trial = {(int32_t)(seen * lane_count), row->start, paces[p], 0};
            int32_t raw = 0;
            walk(path, &lanes, &trial, 1, scratch, symbols);
            for (int64_t i = 0; i < trial.length; i++) {
                counts[symbols[i] & SYMBOL_MASK]++;
                raw += symbols[i] >> RAW_COUNT_SHIFT;
            }
            counts[SYMBOLS] = raw;
        }
    }
    return 0;
}

/* One stream of the `count` rows, whose errors begin at `starts`. It writes down from the end of
 * `code`, and returns where the stream begins. `scratch` has room for all errors twice. */
EZ_KERNEL ez_ans_encode(int64_t path, const int32_t *errors, const int64_t *starts,
                        const Plan *rows, int64_t count, int64_t lane_count, int32_t *scratch,
                        uint8_t *code, int64_t size) {
    Lanes lanes = {.count = lane_count, .next = code + size};
    const int64_t steps = count_steps(&lanes, rows, count);
    int32_t *end = scratch, *by_step = scratch + steps * lane_count;
    path = path_for(&lanes, path);
    for (int64_t r = 0; r < count; end += rows[r++].length)
        memcpy(end, errors + starts[r], (size_t)rows[r].length * sizeof *end);
    while (end < by_step) *end++ = 0;
    interleave_large(path, scratch, lane_count, steps, steps, by_step, lane_count);
    walk(path, &lanes, rows, count, by_step, scratch);
    for (int64_t lane = 0; lane < lane_count; lane++) lanes.states[lane] = LEAST_STATE;
    EZ_CHOOSE(path, ans_encode)(&lanes, steps, by_step, scratch);
    for (int64_t lane = lane_count - 1; lane >= 0; lane--) {
        put_word(&lanes.next, &lanes.states[lane]);
        put_word(&lanes.next, &lanes.states[lane]);
    }
    return lanes.next - code;
}

/* What Python calls: it lays out each row's filter, and chooses between linear.c and its siblings.
 */
#include "predict/linear.h"

/* The columns of the per-row array that Python passes. */
enum { SHIFT, WIDE, CONSTANT, COLUMNS };

static void add_tap(Filter *filter, int64_t distance, int32_t weight) {
    filter->distances[filter->taps] = distance;
    filter->weights[filter->taps] = weight;
    filter->taps += weight != 0;
}

/* The weights of all rows. `cross` is rows x references x lags, from lag -`ahead` on. */
typedef struct {
    const int64_t *columns;
    const int32_t *own, *references, *cross;
    int64_t reference_count, lags, ahead, stride;
} Weights;

static void load_filter(Filter *filter, const Weights *all, int64_t r) {
    filter->shift = (int)all->columns[r * COLUMNS + SHIFT];
    filter->wide = all->columns[r * COLUMNS + WIDE] != 0;
    filter->constant = all->columns[r * COLUMNS + CONSTANT];
    filter->taps = filter->own_count = 0;
    for (int64_t i = r * all->reference_count; i < (r + 1) * all->reference_count; i++)
        for (int64_t lag = 0; lag < all->lags; lag++)
            add_tap(filter, (all->references[i] - r) * all->stride + all->ahead - lag,
                    all->cross[i * all->lags + lag]);
    filter->reference_taps = filter->taps;
    memset(filter->own, 0, sizeof filter->own);
    for (int64_t lag = 1; lag <= MAX_OWN; lag++) {
        filter->own[lag] = all->own[r * MAX_OWN + lag - 1];
        if (filter->own[lag]) filter->own_count = lag;
        add_tap(filter, -lag, filter->own[lag]);
    }
}

/* `rows`, and their short copies, which have the same stride and one number more in front. */
typedef struct {
    int32_t *samples;
    int16_t *shorts;
    const int32_t *firsts;
    uint8_t *are_short; /* starts as ones */
} Rows;

static void load_row(Task *task, Rows rows, int64_t stride, int64_t r) {
    task->samples = rows.samples + r * stride + MARGIN, task->stride = stride;
    task->shorts = rows.shorts + 1 + r * stride + MARGIN;
    task->origin = rows.firsts + r, task->is_short = rows.are_short + r;
}

/* Turns samples into errors, which go on with zeros. The last row goes first, as none refers to
 * it. `scratch` has room for one. */
EZ_KERNEL ez_linear_errors(int64_t path, int32_t *samples, int64_t stride, int64_t row_count,
                           int64_t length, int16_t *shorts, uint8_t *are_short,
                           const int32_t *firsts, const int64_t *columns, const int32_t *own,
                           const int32_t *references, const int32_t *cross, int64_t reference_count,
                           int64_t lags, int64_t ahead, int32_t *scratch) {
    Weights all = {columns, own, references, cross, reference_count, lags, ahead, stride};
    Rows rows = {samples, shorts, firsts, are_short};
    Task task;
    for (int64_t r = 0; r < row_count; r++) {
        load_row(&task, rows, stride, r);
        EZ_CHOOSE(path, linear_prepare)(&task);
    }
    for (int64_t r = row_count - 1; r >= 0; r--) {
        load_row(&task, rows, stride, r);
        load_filter(&task.filter, &all, r);
        EZ_CHOOSE(path, linear_errors)(&task, length, scratch);
        memcpy(task.samples, scratch, (size_t)length * sizeof *scratch);
        memset(task.samples + length, 0, (size_t)(stride - MARGIN - length) * sizeof *scratch);
    }
    return 0;
}

/* The rows that are `needed` hold errors on entry and samples, with their margins, on return.
 * `first_edges` and `edges` are as in holds.c. */
EZ_KERNEL ez_linear_restore(int64_t path, int32_t *samples, int64_t stride, int64_t row_count,
                            int64_t length, int16_t *shorts, uint8_t *are_short,
                            const int32_t *firsts, const int64_t *columns, const int32_t *own,
                            const int32_t *references, const int32_t *cross,
                            int64_t reference_count, int64_t lags, int64_t ahead,
                            const uint8_t *needed, const int64_t *first_edges,
                            const int64_t *edges) {
    Weights all = {columns, own, references, cross, reference_count, lags, ahead, stride};
    Rows rows = {samples, shorts, firsts, are_short};
    Task tasks[MOST_WAVE_ROWS];
    int64_t count = 0;
    for (int64_t r = 0; r < row_count; r++) {
        if (needed[r]) {
            Task *task = &tasks[count++];
            load_row(task, rows, stride, r);
            load_filter(&task->filter, &all, r);
            task->stretches = (Stretches){edges + first_edges[r], edges + first_edges[r + 1]};
            for (int t = -MARGIN; t < 0; t++) task->samples[t] = firsts[r];
        }
        if (count == MOST_WAVE_ROWS || r == row_count - 1) {
            EZ_CHOOSE(path, linear_restore)(tasks, count, length);
            count = 0;
        }
    }
    return 0;
}

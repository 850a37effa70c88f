/* The definition of the prediction, row by row. */
#include "predict/linear.h"

Rows new_rows(Arena *arena, int64_t count, int64_t length) {
    /* An odd count of cache lines keeps the rows from crowding into a few of the cache's sets. */
    const int64_t stride = (MARGIN + padded_length(length)) | 32;
    return (Rows){NEW(arena, int32_t, count * stride) + MARGIN, stride,
                  NEW(arena, int16_t, count * stride + MARGIN) + 2 * MARGIN,
                  ZEROS(arena, uint8_t, count), ZEROS(arena, int32_t, count)};
}

/* The first of the `count` coefficients weighs the sample at `level_place`, and the rest steps. */
static inline void on_samples(const int32_t *restrict coefficients, int64_t count, int coarse,
                              int64_t level_place, int32_t *restrict weights) {
    const uint32_t *steps = (const uint32_t *)coefficients;
    weights[0] = (int32_t)(steps[1] << coarse);
    for (int64_t i = 1; i + 1 < count; i++)
        weights[i] = (int32_t)((steps[i + 1] - steps[i]) << coarse);
    weights[count - 1] = (int32_t)((0 - steps[count - 1]) << coarse);
    weights[level_place] = wrapping_add(weights[level_place], coefficients[0]);
}

/* Lists those of `count` weights that are not zero, after the first `taps`. Returns the new count.
 */
static inline int64_t add_taps(Filter *filter, int64_t taps, int64_t rows_back, int64_t offset,
                               const int32_t *weights, int64_t count) {
    for (int64_t lag = 0; lag < count; lag++) {
        const int32_t weight = weights[lag];
        filter->rows_back[taps] = (int32_t)rows_back;
        filter->offsets[taps] = (int32_t)(offset - lag);
        filter->weights[taps] = weight;
        taps += weight != 0;
    }
    return taps;
}

void load_filter(Filter *filter, const Filters *filters, int64_t line, int64_t stride) {
    const int32_t *stored = filter_line(filters, line);
    const int32_t *cross = stored + DISTANCES + filters->references;
    int64_t taps = 0, own_count = MAX_OWN;
    filter->shift = stored[SHIFT], filter->wide = stored[WIDE] != 0;
    filter->constant = ((uint64_t)1 << filter->shift) >> 1;
    filter->constant -= (uint64_t)((int64_t)stored[OWN] * stored[CENTRE]);
    for (int64_t i = 0; i < filters->references && stored[DISTANCES + i]; i++) {
        const int64_t back = stored[DISTANCES + i];
        int32_t weights[MAX_LAGS], centre = filter_line(filters, line - back)[CENTRE];
        on_samples(cross, filters->lags, stored[COARSE], filters->ahead + 1, weights);
        taps = add_taps(filter, taps, back, filters->ahead - back * stride, weights, filters->lags);
        filter->constant -= (uint64_t)((int64_t)cross[0] * centre);
        cross += filters->lags;
    }
    memset(filter->own, 0, sizeof filter->own);
    on_samples(stored + OWN, MAX_OWN, stored[COARSE], 0, filter->own + 1);
    while (own_count && !filter->own[own_count]) own_count--;
    filter->own_count = own_count, filter->reference_taps = taps;
    filter->taps = add_taps(filter, taps, 0, -1, filter->own + 1, own_count);
}

/* The sums of the first `taps` taps for the CHUNK samples from `at` on. */
static void sum_taps(const Filter *filter, int64_t taps, const int32_t *at, uint64_t *sums) {
    for (int j = 0; j < CHUNK; j++) sums[j] = filter->constant;
    for (int64_t i = 0; i < taps; i++) {
        const int32_t *source = at + filter->offsets[i];
        int64_t weight = filter->weights[i];
        for (int j = 0; j < CHUNK; j++) sums[j] += (uint64_t)(weight * source[j]);
    }
}

void linear_errors(const Rows *rows, const Filters *filters, Job job, int32_t *errors) {
    const int32_t *row = row_at(rows, job.row);
    Filter filter;
    load_filter(&filter, filters, job.filter, rows->stride);
    for (int64_t t = 0; t < job.length; t += CHUNK) {
        uint64_t sums[CHUNK];
        sum_taps(&filter, filter.taps, row + t, sums);
        for (int j = 0; j < CHUNK; j++)
            errors[t + j] = wrapping_sub(wrapping_sub(row[t + j], row[t + j - 1]),
                                         predicted_step(sums[j], filter.shift, filter.wide));
    }
}

static void restore_row(const Filter *filter, int32_t *row, Job job) {
    for (int64_t t = 0; t < job.stop; t += CHUNK) {
        uint64_t sums[CHUNK], unpredicted = unpredicted_bits(&job, t);
        sum_taps(filter, filter->reference_taps, row + t, sums);
        for (int j = 0; j < CHUNK; j++) {
            int32_t *at = row + t + j;
            uint64_t sum = sums[j];
            for (int64_t lag = filter->own_count; lag >= 1; lag--)
                sum += (uint64_t)((int64_t)filter->own[lag] * at[-lag]);
            int32_t step = predicted_step(sum, filter->shift, filter->wide);
            *at = wrapping_add(wrapping_add(at[-1], *at), (unpredicted >> j) & 1 ? 0 : step);
        }
    }
    fill_end(row, job.length);
}

void linear_restore(const Rows *rows, const Filters *filters, const Job *jobs, int64_t count) {
    for (const Job *job = jobs; job < jobs + count; job++) {
        Filter filter;
        load_filter(&filter, filters, job->filter, rows->stride);
        restore_row(&filter, row_at(rows, job->row), *job);
    }
}

/* The definition of the prediction, row by row. */
#include "predict/linear.h"

Rows new_rows(Arena *arena, int64_t count, int64_t length) {
    /* An odd count of cache lines keeps the rows from crowding into a few of the cache's sets. */
    const int64_t stride = (MARGIN + padded_length(length)) | 32;
    return (Rows){NEW(arena, int32_t, count * stride) + MARGIN, stride,
                  NEW(arena, int16_t, count * stride + MARGIN) + 2 * MARGIN,
                  ZEROS(arena, uint8_t, count), ZEROS(arena, int32_t, count)};
}

/* The first of the `count` coefficients weighs the sample at `level_place`, and the others steps.
 */
static void on_samples(const int32_t *coefficients, int64_t count, int coarse, int64_t level_place,
                       int32_t *weights) {
    uint32_t earlier = 0;
    for (int64_t i = 0; i < count; i++) {
        uint32_t step = i + 1 < count ? (uint32_t)coefficients[i + 1] << coarse : 0;
        weights[i] = (int32_t)(step - earlier);
        earlier = step;
    }
    weights[level_place] = wrapping_add(weights[level_place], coefficients[0]);
}

static void add_tap(Filter *filter, int64_t rows_back, int64_t offset, int32_t weight) {
    filter->rows_back[filter->taps] = (int32_t)rows_back;
    filter->offsets[filter->taps] = (int32_t)offset;
    filter->weights[filter->taps] = weight;
    filter->taps += weight != 0;
}

void load_filter(Filter *filter, const Filters *filters, int64_t line, int64_t stride) {
    const int32_t *stored = filter_line(filters, line);
    const int32_t *cross = stored + DISTANCES + filters->references;
    filter->shift = stored[SHIFT], filter->wide = stored[WIDE] != 0;
    filter->constant = ((uint64_t)1 << filter->shift) >> 1;
    filter->constant -= (uint64_t)((int64_t)stored[OWN] * stored[CENTRE]);
    filter->taps = filter->own_count = 0;
    for (int64_t i = 0; i < filters->references && stored[DISTANCES + i]; i++) {
        const int64_t back = stored[DISTANCES + i];
        int32_t weights[MAX_LAGS], centre = filter_line(filters, line - back)[CENTRE];
        on_samples(cross, filters->lags, stored[COARSE], filters->ahead + 1, weights);
        for (int64_t lag = 0; lag < filters->lags; lag++)
            add_tap(filter, back, filters->ahead - lag - back * stride, weights[lag]);
        filter->constant -= (uint64_t)((int64_t)cross[0] * centre);
        cross += filters->lags;
    }
    filter->reference_taps = filter->taps;
    memset(filter->own, 0, sizeof filter->own);
    on_samples(stored + OWN, MAX_OWN, stored[COARSE], 0, filter->own + 1);
    for (int64_t lag = 1; lag <= MAX_OWN; lag++) {
        filter->own_count = filter->own[lag] ? lag : filter->own_count;
        add_tap(filter, 0, -lag, filter->own[lag]);
    }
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

/* The definition of the prediction, row by row. */
#include "predict/linear.h"

/* The sums of the first `taps` taps for the CHUNK samples from `at` on. */
static void sum_taps(const Filter *filter, int64_t taps, const int32_t *at, uint64_t *sums) {
    for (int j = 0; j < CHUNK; j++) sums[j] = (uint64_t)filter->constant;
    for (int64_t i = 0; i < taps; i++) {
        const int32_t *source = at + filter->distances[i];
        int64_t weight = filter->weights[i];
        for (int j = 0; j < CHUNK; j++) sums[j] += (uint64_t)(weight * source[j]);
    }
}

void linear_prepare(const Task *task) { (void)task; }

void linear_errors(const Task *task, int64_t length, int32_t *errors) {
    const Filter *filter = &task->filter;
    const int32_t *row = task->samples;
    for (int64_t t = 0; t < length; t += CHUNK) {
        uint64_t sums[CHUNK];
        sum_taps(filter, filter->taps, row + t, sums);
        for (int j = 0; j < CHUNK; j++)
            errors[t + j] = wrapping_sub(wrapping_sub(row[t + j], row[t + j - 1]),
                                         predicted_step(sums[j], filter->shift, filter->wide));
    }
}

static void restore_row(const Filter *filter, int32_t *row, int64_t length, Stretches stretches) {
    for (int64_t t = 0; t < length; t += CHUNK) {
        uint64_t sums[CHUNK];
        int32_t held[CHUNK];
        int any_held = mark_held(&stretches, t, held);
        sum_taps(filter, filter->reference_taps, row + t, sums);
        for (int j = 0; j < CHUNK; j++) {
            int32_t *at = row + t + j;
            uint64_t sum = sums[j];
            for (int64_t lag = filter->own_count; lag >= 1; lag--)
                sum += (uint64_t)((int64_t)filter->own[lag] * at[-lag]);
            int32_t step = wrapping_add(*at, predicted_step(sum, filter->shift, filter->wide));
            *at = wrapping_add(at[-1], any_held && held[j] ? 0 : step);
        }
    }
}

void linear_restore(const Task *tasks, int64_t count, int64_t length) {
    for (const Task *task = tasks; task < tasks + count; task++) {
        restore_row(&task->filter, task->samples, length, task->stretches);
        fill_end(task->samples, length);
    }
}

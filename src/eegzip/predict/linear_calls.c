/* What Python calls: it lays out each row's filter, and chooses between linear.c and its sibling. */
#include "predict/linear.h"

/* The columns of the per-row array that Python passes. */
enum { SHIFT, WIDE, CONSTANT, FIRST, HELD_ROW, COLUMNS };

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

/* `errors` has the same stride as `rows`, without the first margin, and ends in zeros. */
EZ_KERNEL ez_linear_errors(int64_t simd, const int32_t *rows, int64_t row_count, int64_t stride,
                           int64_t length, const int64_t *columns, const int32_t *own,
                           const int32_t *references, const int32_t *cross, int64_t reference_count,
                           int64_t lags, int64_t ahead, int32_t *errors) {
    Weights all = {columns, own, references, cross, reference_count, lags, ahead, stride};
    Filter filter;
    for (int64_t r = 0; r < row_count; r++, errors += stride) {
        load_filter(&filter, &all, r);
        EZ_CHOOSE(simd, linear_errors)(&filter, rows + r * stride + MARGIN, length, errors);
        memset(errors + length, 0, (size_t)(stride - length) * sizeof *errors);
    }
    return 0;
}

static int64_t count_narrow(const int64_t *columns, int64_t first, int64_t row_count) {
    int64_t r = first;
    while (r < row_count && r < first + WAVE_ROWS && !columns[r * COLUMNS + WIDE]) r++;
    return r - first;
}

/* `rows` holds errors on entry and samples, with their margins, on return. A row with flat
 * stretches has a row in `held`, of the same stride, that marks their samples. */
EZ_KERNEL ez_linear_restore(int64_t simd, int32_t *rows, int64_t row_count, int64_t stride,
                            int64_t length, const int64_t *columns, const int32_t *own,
                            const int32_t *references, const int32_t *cross,
                            int64_t reference_count, int64_t lags, int64_t ahead,
                            const uint8_t *held) {
    Weights all = {columns, own, references, cross, reference_count, lags, ahead, stride};
    Filter filters[WAVE_ROWS];
    const uint8_t *marks[WAVE_ROWS];
    for (int64_t first = 0, count; first < row_count; first += count) {
        int32_t *row = rows + first * stride + MARGIN;
        count = simd && length >= WAVE_FROM_LENGTH ? count_narrow(columns, first, row_count) : 0;
        count = EZ_HAS_AVX2 && count >= WAVE_FROM_ROWS ? count : 1;
        for (int64_t r = 0; r < count; r++) {
            const int64_t *facts = columns + (first + r) * COLUMNS;
            load_filter(&filters[r], &all, first + r);
            marks[r] = facts[HELD_ROW] < 0 ? NULL : held + facts[HELD_ROW] * stride;
            for (int64_t t = -MARGIN; t < 0; t++) row[r * stride + t] = (int32_t)facts[FIRST];
        }
        if (count == 1) {
            EZ_CHOOSE(simd, linear_restore)(filters, row, length, marks[0]);
            fill_end(row, length, stride);
        }
#if EZ_HAS_AVX2
        if (count > 1) linear_restore_wave_avx2(filters, count, row, stride, length, marks);
#endif
    }
    return 0;
}

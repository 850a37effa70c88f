/* Integer prediction of each row from its own past and from earlier rows.
 * linear.c is the definition; linear_avx2.c must equal it. Only linear_calls.c calls them. */
#ifndef EZ_LINEAR_H
#define EZ_LINEAR_H

#include "native/kernel.h"
#include "native/simd.h"

/* A row has a margin on each side, and between them room for a whole number of chunks. */
enum { MARGIN = 32, CHUNK = 64, BATCH = 8 };
enum { MAX_OWN = 32, MAX_REFERENCES = 32, MAX_LAGS = 16 };
/* Rows with narrow filters are restored side by side, where there are enough of them to gain. */
enum { WAVE_ROWS = 8, WAVE_FROM_ROWS = 4, WAVE_FROM_LENGTH = 1024 };
enum { MAX_TAPS = MAX_OWN + MAX_REFERENCES * MAX_LAGS };

/* Sums wrap, so the order of the taps does not matter. */
typedef struct {
    int shift, wide;
    int64_t constant;
    /* The taps that are not zero: those on references first, then those on the row itself. */
    int64_t reference_taps, taps;
    int64_t distances[MAX_TAPS];
    int32_t weights[MAX_TAPS];
    /* The row's own taps again, by lag, and zeros beyond. */
    int64_t own_count;
    int32_t own[1 + MAX_OWN + BATCH];
} Filter;

/* The step that a sum predicts. A narrow filter looks only at the sum's low 32 bits. */
static inline int32_t predicted_step(uint64_t sum, int shift, int wide) {
    return wide ? (int32_t)((int64_t)sum >> shift) : (int32_t)(uint32_t)sum >> shift;
}

/* A signal counts as its last sample after its end. `row` points at its first sample. */
static inline void fill_end(int32_t *row, int64_t length, int64_t stride) {
    for (int64_t t = length; t < stride - MARGIN; t++) row[t] = row[length - 1];
}

void linear_errors(const Filter *filter, const int32_t *row, int64_t length, int32_t *errors);
void linear_restore(const Filter *filter, int32_t *row, int64_t length, const uint8_t *held);

#if EZ_HAS_AVX2
void linear_restore_wave_avx2(const Filter *filters, int64_t count, int32_t *rows, int64_t stride,
                              int64_t length, const uint8_t **held);
void linear_errors_avx2(const Filter *filter, const int32_t *row, int64_t length, int32_t *errors);
void linear_restore_avx2(const Filter *filter, int32_t *row, int64_t length, const uint8_t *held);
#endif

#endif

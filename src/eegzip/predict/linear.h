/* Integer prediction of each row from its own past and from earlier rows.
 * linear.c is the definition; linear_vectors.h must equal it. Only linear_calls.c calls them. */
#ifndef EZ_LINEAR_H
#define EZ_LINEAR_H

#include "native/kernel.h"
#include "native/simd.h"

/* A row has a margin on each side, and between them room for a whole number of chunks. */
enum { MARGIN = 32, CHUNK = 64, BATCH = 8 };
enum { MAX_OWN = 32, MAX_REFERENCES = 32, MAX_LAGS = 16 };
enum { MOST_WAVE_ROWS = 8 };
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
static inline void fill_end(int32_t *row, int64_t length) {
    int64_t end = (length + CHUNK - 1) / CHUNK * CHUNK + MARGIN;
    for (int64_t t = length; t < end; t++) row[t] = row[length - 1];
}

/* The edges of those of a row's flat stretches that are yet to come. */
typedef struct {
    const int64_t *next, *end;
} Stretches;

/* Whether any of the CHUNK samples from `t` on lies in a stretch. If so, those are marked -1. */
static inline int mark_held(Stretches *stretches, int64_t t, int32_t *marks) {
    while (stretches->next < stretches->end && stretches->next[1] <= t) stretches->next += 2;
    if (stretches->next == stretches->end || stretches->next[0] >= t + CHUNK) return 0;
    memset(marks, 0, CHUNK * sizeof *marks);
    for (const int64_t *edge = stretches->next; edge < stretches->end && *edge < t + CHUNK;
         edge += 2)
        for (int64_t at = edge[0] > t ? edge[0] : t; at < edge[1] && at < t + CHUNK; at++)
            marks[at - t] = -1;
    return 1;
}

/* One row and what it takes. All arrays lead on to those of the earlier rows. */
typedef struct {
    Filter filter;
    int32_t *samples;
    int64_t stride;
    Stretches stretches; /* only for restoring */
    /* Only for vectors: a short copy of the samples less `origin`, and whether that fits. */
    int16_t *shorts;
    const int32_t *origin;
    uint8_t *is_short;
} Task;

/* For each row, before any row's errors are asked for. */
EZ_ON_EACH_PATH(void, linear_prepare, (const Task *task));
EZ_ON_EACH_PATH(void, linear_errors, (const Task *task, int64_t length, int32_t *errors));
/* Up to MOST_WAVE_ROWS rows, in order. They hold errors on entry, and samples on return. */
EZ_ON_EACH_PATH(void, linear_restore, (const Task *tasks, int64_t count, int64_t length));

#endif

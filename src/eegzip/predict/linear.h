/* Integer prediction of each row from its own past and from earlier rows.
 * linear.c is the definition; linear_vectors.h must equal it. */
#ifndef EZ_LINEAR_H
#define EZ_LINEAR_H

#include "native/arena.h"
#include "native/simd.h"

/* A row has a margin on each side, and between them room for a whole number of chunks. */
enum { MARGIN = 32, CHUNK = 64, BATCH = 8 };
enum { MAX_OWN = 32, MAX_REFERENCES = 32, MAX_LAGS = 16, MAX_SHIFT = 30 };
enum { MAX_TAPS = MAX_OWN + MAX_REFERENCES * MAX_LAGS };

/* ---- Filters as they are stored: one line of a table for each row. Python has the same. ---- */

/* A line goes on with how many rows back each reference lies, or 0, and then with the `lags`
 * coefficients of each. */
enum { CENTRE, SHIFT, COARSE, WIDE, OWN, DISTANCES = OWN + MAX_OWN };

typedef struct {
    int32_t *table;
    int64_t references, lags, ahead;
} Filters;

static inline int64_t line_width(const Filters *filters) {
    return DISTANCES + filters->references * (1 + filters->lags);
}

static inline int32_t *filter_line(const Filters *filters, int64_t row) {
    return filters->table + row * line_width(filters);
}

/* ---- The rows that are worked on ---- */

typedef struct {
    int32_t *samples; /* the first row's first */
    int64_t stride;
    /* Only for vectors: a copy in 16 bits, less each row's first sample; for each row whether it
     * has outgrown that; and how far it is restored. */
    int16_t *shorts;
    uint8_t *is_long;
    int32_t *progress;
} Rows;

Rows new_rows(Arena *arena, int64_t count, int64_t length);
static inline int32_t *row_at(const Rows *rows, int64_t row) {
    return rows->samples + row * rows->stride;
}

/* A row counts as `first` before its start, and as its last sample after its end. */
static inline void fill_start(int32_t *row, int32_t first) {
    for (int t = -MARGIN; t < 0; t++) row[t] = first;
}

static inline int64_t padded_length(int64_t length) {
    return (length + CHUNK - 1) / CHUNK * CHUNK + MARGIN;
}

static inline void fill_end(int32_t *row, int64_t length) {
    for (int64_t t = length; t < padded_length(length); t++) row[t] = row[length - 1];
}

/* The edges of those of a row's flat stretches that are yet to come. */
typedef struct {
    const int32_t *next, *end;
} Stretches;

/* A bit for each of the CHUNK samples from `t` on that lies in a stretch. */
static inline uint64_t held_bits(Stretches *stretches, int64_t t) {
    uint64_t bits = 0;
    while (stretches->next < stretches->end && stretches->next[1] <= t) stretches->next += 2;
    for (const int32_t *edge = stretches->next; edge < stretches->end && *edge < t + CHUNK;
         edge += 2) {
        int64_t first = greater(edge[0] - t, 0), end = lesser(edge[1] - t, CHUNK);
        bits |= (UINT64_MAX >> (CHUNK - (end - first))) << first;
    }
    return bits;
}

typedef struct {
    int64_t row, length;
    int64_t filter; /* its line of the table */
    /* The rest is only for restoring. Nothing is predicted for the `given` first samples, or in a
     * stretch: there the error is the whole step. Samples from `stop` on may be left wrong. */
    int64_t stop, given;
    Stretches stretches;
} Job;

static inline uint64_t unpredicted_bits(Job *job, int64_t t) {
    return held_bits(&job->stretches, t) | (t ? 0 : ((uint64_t)1 << job->given) - 1);
}

/* ---- A filter as it is applied: weights on samples ---- */

/* Sums wrap, so the order of the taps does not matter. */
typedef struct {
    int shift, wide;
    uint64_t constant;
    /* The taps that are not zero: those on references first, then those on the row itself. */
    int64_t reference_taps, taps;
    int32_t rows_back[MAX_TAPS], offsets[MAX_TAPS], weights[MAX_TAPS];
    /* The row's own taps again, by lag, and zeros beyond. */
    int64_t own_count;
    int32_t own[1 + MAX_OWN + BATCH];
} Filter;

void load_filter(Filter *filter, const Filters *filters, int64_t line, int64_t stride);

/* The step that a sum predicts. A narrow filter looks only at the sum's low 32 bits. */
static inline int32_t predicted_step(uint64_t sum, int shift, int wide) {
    return wide ? (int32_t)((int64_t)sum >> shift) : (int32_t)(uint32_t)sum >> shift;
}

/* The row and its references hold samples, with their margins. The jobs must come in order. */
EZ_ON_EACH_PATH(void, linear_errors,
                (const Rows *rows, const Filters *filters, Job job, int32_t *errors));
/* The rows hold errors and their first margin on entry, and samples on return. A row's references
 * come before it among the jobs, and stop no sooner than it looks ahead. */
EZ_ON_EACH_PATH(void, linear_restore,
                (const Rows *rows, const Filters *filters, const Job *jobs, int64_t count));

#endif

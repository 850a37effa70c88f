/* linear.c on vectors of 32-bit sums, or of half as many 64-bit ones for a wide filter.
 * linear_128.c and linear_avx2.c compile it. */
#include "predict/linear_pairs.h"

/* Rows with narrow filters are restored side by side, where there are enough of them to gain. */
enum { WAVE_FROM_ROWS = WIDTH == 8 ? 3 : 2 };

/* `wide` is a constant wherever it is inlined, so each width gets loops of its own. */

enum { VECTORS = 8 }; /* of sums, which stay in registers across the taps */

typedef union {
    Ints vectors[2 * CHUNK / WIDTH];
    uint32_t narrow[CHUNK];
    uint64_t wide[CHUNK];
} Sums;

INLINE Ints multiply_add(Ints sums, int32_t factor, const int32_t *source, int wide) {
    if (wide) return (Ints)add_products((Longs)sums, factor, source);
    return (Ints)((Words)sums + (Words)all(factor) * (Words)load(source));
}

INLINE void sum_taps(const Filter *filter, int64_t taps, const int32_t *at, void *sums, int wide) {
    const int lanes = wide ? WIDTH / 2 : WIDTH;
    Ints constant = wide ? (Ints)((Longs){0} + filter->constant) : all((int32_t)filter->constant);
    for (int first = 0; first < CHUNK; first += VECTORS * lanes) {
        Ints local[VECTORS];
        UNROLLED for (int v = 0; v < VECTORS; v++) local[v] = constant;
        for (int64_t i = 0; i < taps; i++) {
            const int32_t *source = at + first + filter->offsets[i];
            __asm__("" : "+r"(source)); /* one address for all eight loads, not eight */
            UNROLLED for (int v = 0; v < VECTORS; v++) local[v] =
                multiply_add(local[v], filter->weights[i], source + v * lanes, wide);
        }
        UNROLLED for (int v = 0; v < VECTORS; v++)
            store((int32_t *)sums + (first / lanes + v) * WIDTH, local[v]);
    }
}

INLINE void find_errors(const Rows *rows, const Filter *filter, Job job, int32_t *restrict errors,
                        int wide) {
    const int32_t *row = row_at(rows, job.row);
    const int shift = filter->shift;
    Pairs pairs;
    make_pairs(&pairs, filter, filter->taps, rows, job.row);
    const int in_pairs = !wide && can_use(&pairs);
    for (int64_t t = 0; t < job.length; t += CHUNK) {
        Sums sums;
        if (in_pairs)
            sum_pairs(&pairs, shorts_at(rows, job.row) + t, (int32_t *)sums.narrow);
        else
            sum_taps(filter, filter->taps, row + t, &sums, wide);
        for (int j = 0; j < CHUNK; j++) {
            int32_t step = predicted_step(wide ? sums.wide[j] : sums.narrow[j], shift, wide);
            errors[t + j] = wrapping_sub(wrapping_sub(row[t + j], row[t + j - 1]), step);
        }
    }
}

TARGET void ON_PATH(linear_errors)(const Rows *rows, const Filters *filters, Job job,
                                   int32_t *errors) {
    Filter filter;
    load_filter(&filter, filters, job.filter, rows->stride);
    rows->is_long[job.row] = 0;
    shorten(rows, job.row, -MARGIN, padded_length(job.length));
    if (filter.wide)
        find_errors(rows, &filter, job, errors, 1);
    else
        find_errors(rows, &filter, job, errors, 0);
}

/* ---- Restoring one row ---- */

/* Turns the BATCH errors at `at` into samples. The past before the batch is summed for all of
 * them at once; only the few taps within it have to wait for each other. */
INLINE void restore_batch(const Filter *restrict filter, Sums *sums, int first,
                          uint64_t unpredicted, int32_t *restrict at, int wide) {
    const int32_t *own = filter->own;
    const int lanes = wide ? WIDTH / 2 : WIDTH;
    Ints past[2 * BATCH / WIDTH];
    UNROLLED for (int part = 0; part < BATCH / lanes; part++) past[part] =
        sums->vectors[first / lanes + part];
    for (int64_t far = (filter->own_count + 3) & ~3; far > 0; far -= 4) {
        UNROLLED for (int64_t lag = far; lag > far - 4; lag--) {
            UNROLLED for (int part = 0; part < BATCH / lanes; part++) past[part] =
                multiply_add(past[part], at[-lag], own + lag + lanes * part, wide);
        }
    }
    UNROLLED for (int part = 0; part < BATCH / lanes; part++) sums->vectors[first / lanes + part] =
        past[part];
    int32_t done[BATCH], last = at[-1];
    UNROLLED for (int j = 0; j < BATCH; j++) {
        uint64_t sum = wide ? sums->wide[first + j] : sums->narrow[first + j];
        UNROLLED for (int i = 0; i < j; i++) sum += (uint64_t)((int64_t)own[j - i] * done[i]);
        int32_t step = (unpredicted >> j) & 1 ? 0 : predicted_step(sum, filter->shift, wide);
        at[j] = done[j] = last = wrapping_add(wrapping_add(last, at[j]), step);
        /* Gathering these stores into one vector would delay the loads of the next batch. */
        __asm__("" : "+m"(at[j]));
    }
}

/* A job under way. */
typedef struct {
    Job job;
    int64_t t;
    int32_t *at; /* its next chunk, or NULL for a lane that is free */
    uint64_t unpredicted;
    const Filter *filter;
    Pairs pairs;
} Lane;

INLINE void sum_references(const Rows *rows, const Lane *lane, int32_t *sums) {
    if (can_use(&lane->pairs))
        sum_pairs(&lane->pairs, shorts_at(rows, lane->job.row) + lane->t, sums);
    else
        sum_taps(lane->filter, lane->filter->reference_taps, lane->at, sums, 0);
}

INLINE void restore_chunk(const Rows *rows, const Lane *lane, int wide) {
    Sums sums;
    if (wide)
        sum_taps(lane->filter, lane->filter->reference_taps, lane->at, &sums, 1);
    else
        sum_references(rows, lane, (int32_t *)sums.narrow);
    if (lane->unpredicted)
        for (int j = 0; j < CHUNK; j += BATCH)
            restore_batch(lane->filter, &sums, j, lane->unpredicted >> j, lane->at + j, wide);
    else
        for (int j = 0; j < CHUNK; j += BATCH)
            restore_batch(lane->filter, &sums, j, 0, lane->at + j, wide);
}

/* ---- Restoring rows side by side, because within a row each sample waits for the last ---- */

/* The filters of WIDTH rows, a row in each lane. */
typedef struct {
    Words own[1 + MAX_OWN];
    Ints shifts;
} Wave;

/* `at` has the past, and then a chunk of errors, which it turns into samples. */
INLINE void advance(const Wave *restrict wave, int64_t own_count, const Words *restrict sums,
                    const Ints *unpredicted, Words *restrict at, int has_unpredicted) {
    enum { STEPS = 8 };
    const Ints shifts = wave->shifts;
    for (int t = 0; t < CHUNK; t += STEPS, at += STEPS) {
        Words total[STEPS];
        UNROLLED for (int j = 0; j < STEPS; j++) total[j] = sums[t + j];
        for (int64_t lag = own_count; lag >= STEPS; lag--) {
            UNROLLED for (int j = 0; j < STEPS; j++) total[j] += wave->own[lag] * at[j - lag];
        }
        UNROLLED for (int lag = STEPS - 1; lag >= 1; lag--) {
            UNROLLED for (int j = 0; j < lag; j++) total[j] += wave->own[lag] * at[j - lag];
        }
        Words last = at[-1], bits = (Words)unpredicted[t / 32] >> t % 32;
        UNROLLED for (int j = 0; j < STEPS; j++) {
            Ints step = down_signed((Ints)total[j], shifts);
            if (has_unpredicted) step &= ~((Ints)(bits << (31 - j)) >> 31);
            at[j] = last = last + at[j] + (Words)step;
            UNROLLED for (int i = j + 1; i < STEPS; i++) total[i] += wave->own[i - j] * last;
        }
    }
}

/* One chunk of each lane that has a narrow filter. */
INLINE void restore_wave(const Rows *rows, const Wave *wave, const Lane *lanes) {
    _Alignas(64) int32_t by_row[WIDTH][CHUNK], idle[MAX_OWN + CHUNK];
    Ints sums[CHUNK], samples[MAX_OWN + CHUNK], unpredicted[2] = {{0}, {0}};
    int32_t *at[WIDTH];
    int64_t own_count = BATCH;
    uint64_t any_unpredicted = 0;
    for (int r = 0; r < WIDTH; r++) {
        const Lane *lane = &lanes[r];
        if (!lane->at || lane->filter->wide) {
            at[r] = idle + MAX_OWN; /* what it makes of this is never used */
            continue;
        }
        at[r] = lane->at;
        own_count = greater(own_count, lane->filter->own_count);
        any_unpredicted |= lane->unpredicted;
        for (int half = 0; lane->unpredicted && half < 2; half++)
            unpredicted[half][r] = (int32_t)(lane->unpredicted >> (32 * half));
        sum_references(rows, lane, by_row[r]);
    }
    for (int t = 0; t < CHUNK; t += WIDTH)
        transpose(by_row[0] + t, CHUNK, (int32_t *)&sums[t], WIDTH);
    for (int64_t t = CHUNK - WIDTH; t + WIDTH > -own_count; t -= WIDTH)
        load_columns((const int32_t *const *)at, t, samples + MAX_OWN + t);
    if (any_unpredicted)
        advance(wave, own_count, (Words *)sums, unpredicted, (Words *)samples + MAX_OWN, 1);
    else
        advance(wave, own_count, (Words *)sums, unpredicted, (Words *)samples + MAX_OWN, 0);
    for (int t = 0; t < CHUNK; t += WIDTH) {
        Ints columns[WIDTH];
        transpose((int32_t *)&samples[MAX_OWN + t], WIDTH, (int32_t *)columns, WIDTH);
        UNROLLED for (int r = 0; r < WIDTH; r++) store(at[r] + t, columns[r]);
    }
}

/* All lanes move at one pace, so a row may begin once its references are two chunks ahead. */
INLINE int may_begin(const Rows *rows, const Filters *filters, const Job *job) {
    const int32_t *distances = filter_line(filters, job->filter) + DISTANCES;
    for (int64_t i = 0; i < filters->references && distances[i]; i++)
        if (rows->progress[job->row - distances[i]] < 2 * CHUNK) return 0;
    return 1;
}

/* Segments of one signal that are under way together share its filter. One of the WIDTH `loaded`
 * ones is always free, because a lane is. */
INLINE const Filter *filter_for(const Rows *rows, const Filters *filters, int64_t line,
                                const Lane *lanes, Filter *loaded) {
    unsigned in_use = 0;
    for (const Lane *lane = lanes; lane < lanes + WIDTH; lane++) {
        if (lane->at && lane->job.filter == line) return lane->filter;
        if (lane->at) in_use |= 1u << (lane->filter - loaded);
    }
    Filter *filter = loaded + __builtin_ctz(~in_use);
    load_filter(filter, filters, line, rows->stride);
    return filter;
}

INLINE void begin(const Rows *rows, const Filter *filter, Job job, Lane *lane, Wave *wave, int r) {
    lane->job = job, lane->t = 0, lane->at = row_at(rows, job.row), lane->filter = filter;
    make_pairs(&lane->pairs, lane->filter, lane->filter->reference_taps, rows, job.row);
    memset(shorts_at(rows, job.row) - MARGIN, 0, MARGIN * sizeof *rows->shorts);
    for (int lag = 1; lag <= MAX_OWN; lag++) wave->own[lag][r] = (uint32_t)lane->filter->own[lag];
    wave->shifts[r] = lane->filter->shift;
}

/* Returns whether the lane's job is done. */
INLINE int move_on(const Rows *rows, Lane *lane) {
    const Job *job = &lane->job;
    if (lane->t + CHUNK < job->stop) {
        shorten(rows, job->row, lane->t, lane->t + CHUNK);
        lane->at += CHUNK;
        rows->progress[job->row] = (int32_t)(lane->t += CHUNK);
        return 0;
    }
    fill_end(row_at(rows, job->row), job->length);
    shorten(rows, job->row, lane->t, job->stop < job->length ? job->stop : job->length + MARGIN);
    lane->at = NULL;
    rows->progress[job->row] = INT32_MAX;
    return 1;
}

TARGET void ON_PATH(linear_restore)(const Rows *rows, const Filters *filters, const Job *jobs,
                                    int64_t count) {
    Lane lanes[WIDTH];
    Filter loaded[WIDTH];
    Wave wave = {{{0}}, {0}};
    for (int r = 0; r < WIDTH; r++) lanes[r].at = NULL;
    for (int64_t begun = 0, done = 0; done < count;) {
        int narrow = 0;
        for (int r = 0; r < WIDTH; r++) {
            Lane *lane = &lanes[r];
            if (!lane->at && begun < count && may_begin(rows, filters, &jobs[begun])) {
                const Job job = jobs[begun++];
                begin(rows, filter_for(rows, filters, job.filter, lanes, loaded), job, lane, &wave,
                      r);
            }
            if (!lane->at) continue;
            lane->unpredicted = unpredicted_bits(&lane->job, lane->t);
            narrow += !lane->filter->wide;
        }
        if (narrow >= WAVE_FROM_ROWS) restore_wave(rows, &wave, lanes);
        for (Lane *lane = lanes; lane < lanes + WIDTH; lane++) {
            if (!lane->at) continue;
            if (lane->filter->wide)
                restore_chunk(rows, lane, 1);
            else if (narrow < WAVE_FROM_ROWS)
                restore_chunk(rows, lane, 0);
            done += move_on(rows, lane);
        }
    }
}

/* linear.c on vectors of 32-bit sums, or of half as many 64-bit ones for a wide filter.
 * linear_128.c and linear_avx2.c compile it. */
#include "predict/linear_pairs.h"

/* Rows with narrow filters are restored side by side, where there are enough of them to gain. */
enum { WAVE_FROM_ROWS = WIDTH / 2, WAVE_FROM_LENGTH = 512 };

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
    Ints constant =
        wide ? (Ints)((Longs){0} + (uint64_t)filter->constant) : all((int32_t)filter->constant);
    for (int first = 0; first < CHUNK; first += VECTORS * lanes) {
        Ints local[VECTORS];
        UNROLLED for (int v = 0; v < VECTORS; v++) local[v] = constant;
        for (int64_t i = 0; i < taps; i++) {
            const int32_t *source = at + first + filter->distances[i];
            __asm__("" : "+r"(source)); /* one address for all eight loads, not eight */
            /* The processor cannot foresee so many rows. A row's taps each fetch a quarter. */
            __builtin_prefetch(source + 2 * CHUNK + 16 * (i & 3));
            UNROLLED for (int v = 0; v < VECTORS; v++) local[v] =
                multiply_add(local[v], filter->weights[i], source + v * lanes, wide);
        }
        UNROLLED for (int v = 0; v < VECTORS; v++)
            store((int32_t *)sums + (first / lanes + v) * WIDTH, local[v]);
    }
}

INLINE void find_errors(const Task *task, int64_t length, int32_t *restrict errors, int wide) {
    const int32_t *row = task->samples;
    const int shift = task->filter.shift;
    Pairs pairs;
    make_pairs(&pairs, task, task->filter.taps);
    const int in_pairs = !wide && can_use(&pairs);
    for (int64_t t = 0; t < length; t += CHUNK) {
        Sums sums;
        if (in_pairs)
            sum_pairs(&pairs, task->shorts + t, (int32_t *)sums.narrow);
        else
            sum_taps(&task->filter, task->filter.taps, row + t, &sums, wide);
        for (int j = 0; j < CHUNK; j++) {
            int32_t step = predicted_step(wide ? sums.wide[j] : sums.narrow[j], shift, wide);
            errors[t + j] = wrapping_sub(wrapping_sub(row[t + j], row[t + j - 1]), step);
        }
    }
}

/* Turns the BATCH errors at `at` into samples. The past before the batch is summed for all of
 * them at once; only the few taps within it have to wait for each other. */
INLINE void restore_batch(const Filter *restrict filter, Sums *sums, int first, const int32_t *held,
                          int32_t *restrict at, int wide) {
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
        int32_t next =
            wrapping_add(wrapping_add(last, at[j]), predicted_step(sum, filter->shift, wide));
        at[j] = done[j] = last = held && held[j] ? last : next;
        /* Gathering these stores into one vector would delay the loads of the next batch. */
        __asm__("" : "+m"(at[j]));
    }
}

INLINE void restore(const Filter *filter, int32_t *row, int64_t length, Stretches stretches,
                    int wide) {
    for (int64_t t = 0; t < length; t += CHUNK) {
        Sums sums;
        sum_taps(filter, filter->reference_taps, row + t, &sums, wide);
        int32_t held[CHUNK];
        if (mark_held(&stretches, t, held))
            for (int j = 0; j < CHUNK; j += BATCH)
                restore_batch(filter, &sums, j, held + j, row + t + j, wide);
        else
            for (int j = 0; j < CHUNK; j += BATCH)
                restore_batch(filter, &sums, j, NULL, row + t + j, wide);
    }
}

/* One chunk of WIDTH rows, a row in each lane. Arrays of vectors run through time. */
typedef struct {
    Words own[1 + MAX_OWN], samples[MAX_OWN + CHUNK], sums[CHUNK];
    Ints shifts, held[CHUNK];
    int64_t own_count;
} Wave;

INLINE void to_lanes(const int32_t *by_row, void *by_time) {
    for (int t = 0; t < CHUNK; t += WIDTH)
        transpose(by_row + t, CHUNK, (int32_t *)by_time + t * WIDTH, WIDTH);
}

/* Turns the errors in `samples`, from MAX_OWN on, into samples. */
INLINE void advance(Wave *restrict wave, int any_held) {
    Words *at = wave->samples + MAX_OWN, last = at[-1];
    const Ints shifts = wave->shifts;
    for (int t = 0; t < CHUNK; t += 4, at += 4) {
        Words sums[4];
        UNROLLED for (int j = 0; j < 4; j++) sums[j] = wave->sums[t + j];
        for (int64_t lag = wave->own_count; lag >= 4; lag--) {
            UNROLLED for (int j = 0; j < 4; j++) sums[j] += wave->own[lag] * at[j - lag];
        }
        UNROLLED for (int j = 0; j < 4; j++) {
            sums[j] += wave->own[3] * at[j - 3] + wave->own[2] * at[j - 2];
            Ints step = down_signed((Ints)(sums[j] + wave->own[1] * last), shifts);
            Words next = last + at[j] + (Words)step;
            at[j] = last = any_held ? (Words)pick(wave->held[t + j], (Ints)last, (Ints)next) : next;
        }
    }
}

/* Within a row each sample waits for the last, so rows run side by side instead. Each stays two
 * chunks behind the one before, whose future samples it may need. */
TARGET static void restore_wave(const Task *tasks, int64_t count, int64_t length) {
    Wave wave;
    int32_t sums[WIDTH * CHUNK] = {0}, values[WIDTH * CHUNK] = {0};
    int32_t marks[WIDTH * CHUNK] = {0}, held[CHUNK];
    Stretches stretches[WIDTH];
    Pairs pairs[WIDTH];
    memset(&wave, 0, sizeof wave);
    wave.own_count = 1;
    for (int64_t r = 0; r < count; r++) {
        for (int lag = 1; lag <= MAX_OWN; lag++)
            wave.own[lag][r] = (uint32_t)tasks[r].filter.own[lag];
        stretches[r] = tasks[r].stretches;
        make_pairs(&pairs[r], &tasks[r], tasks[r].filter.reference_taps);
        shorten(&tasks[r], -MARGIN, 0);
        wave.shifts[r] = tasks[r].filter.shift;
        if (tasks[r].filter.own_count > wave.own_count) wave.own_count = tasks[r].filter.own_count;
    }
    for (int64_t front = 0; front < length + 2 * CHUNK * (count - 1); front += CHUNK) {
        int any_held = 0;
        for (int64_t r = 0, t = front; r < count && t >= 0; r++, t -= 2 * CHUNK) {
            if (t >= length) continue;
            const int32_t *at = tasks[r].samples + t;
            for (int i = 0; t == 0 && i < MAX_OWN; i++) wave.samples[i][r] = (uint32_t)at[-1];
            for (int line = 0; line < CHUNK; line += 16) __builtin_prefetch(at + 2 * CHUNK + line);
            if (can_use(&pairs[r]))
                sum_pairs(&pairs[r], tasks[r].shorts + t, sums + r * CHUNK);
            else
                sum_taps(&tasks[r].filter, tasks[r].filter.reference_taps, at, sums + r * CHUNK, 0);
            memcpy(values + r * CHUNK, at, CHUNK * sizeof *at);
            if (mark_held(&stretches[r], t, held)) {
                if (!any_held++) memset(marks, 0, sizeof marks);
                memcpy(marks + r * CHUNK, held, sizeof held);
            }
        }
        to_lanes(sums, wave.sums);
        to_lanes(values, wave.samples + MAX_OWN);
        if (any_held) to_lanes(marks, wave.held);
        advance(&wave, any_held);
        for (int t = 0; t < CHUNK; t += WIDTH)
            transpose((int32_t *)(wave.samples + MAX_OWN + t), WIDTH, values + t, CHUNK);
        for (int64_t lag = 1; lag <= wave.own_count; lag++)
            wave.samples[MAX_OWN - lag] = wave.samples[MAX_OWN + CHUNK - lag];
        for (int64_t r = 0, t = front; r < count && t >= 0; r++, t -= 2 * CHUNK) {
            if (t >= length) continue;
            memcpy(tasks[r].samples + t, values + r * CHUNK, CHUNK * sizeof *values);
            if (t + CHUNK < length) {
                shorten(&tasks[r], t, t + CHUNK);
            } else {
                fill_end(tasks[r].samples, length);
                shorten(&tasks[r], t, t + CHUNK + MARGIN);
            }
        }
    }
}

TARGET void ON_PATH(linear_prepare)(const Task *task) {
    shorten(task, -MARGIN, task->stride - MARGIN);
}

TARGET void ON_PATH(linear_errors)(const Task *task, int64_t length, int32_t *errors) {
    if (task->filter.wide)
        find_errors(task, length, errors, 1);
    else
        find_errors(task, length, errors, 0);
}

TARGET void ON_PATH(linear_restore)(const Task *tasks, int64_t count, int64_t length) {
    for (const Task *task = tasks, *end = tasks + count; task < end;) {
        int64_t narrow = 0;
        while (narrow < WIDTH && task + narrow < end && !task[narrow].filter.wide) narrow++;
        if (narrow >= WAVE_FROM_ROWS && length >= WAVE_FROM_LENGTH) {
            restore_wave(task, narrow, length);
            task += narrow;
            continue;
        }
        if (task->filter.wide)
            restore(&task->filter, task->samples, length, task->stretches, 1);
        else
            restore(&task->filter, task->samples, length, task->stretches, 0);
        fill_end(task->samples, length);
        shorten(task++, -MARGIN, (length + CHUNK - 1) / CHUNK * CHUNK + MARGIN);
    }
}

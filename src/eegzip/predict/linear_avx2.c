/* linear.c on vectors: eight 32-bit sums at a time, or four 64-bit ones for a wide filter. */
#include "native/avx2.h"
#include "predict/linear.h"

#if EZ_HAS_AVX2

/* `wide` is a constant wherever it is inlined, so each width gets loops of its own. */

enum { VECTORS = 8 }; /* of sums, which stay in registers across the taps */

typedef union {
    __m256i vectors[CHUNK / 4];
    uint32_t narrow[CHUNK];
    uint64_t wide[CHUNK];
} Sums;

INLINE __m256i multiply_add(__m256i sums, int32_t factor, const int32_t *source, int wide) {
    __m256i factors = _mm256_set1_epi32(factor);
    if (!wide) {
        __m256i values = _mm256_loadu_si256((const void *)source);
        return _mm256_add_epi32(sums, _mm256_mullo_epi32(factors, values));
    }
    __m256i values = _mm256_cvtepi32_epi64(_mm_loadu_si128((const void *)source));
    return _mm256_add_epi64(sums, _mm256_mul_epi32(factors, values));
}

INLINE void sum_taps(const Filter *filter, int64_t taps, const int32_t *at, void *sums, int wide) {
    const int lanes = wide ? 4 : 8;
    __m256i constant =
        wide ? _mm256_set1_epi64x(filter->constant) : _mm256_set1_epi32((int32_t)filter->constant);
    for (int first = 0; first < CHUNK; first += VECTORS * lanes) {
        __m256i local[VECTORS];
        UNROLLED for (int v = 0; v < VECTORS; v++)
            local[v] = constant;
        for (int64_t i = 0; i < taps; i++) {
            const int32_t *source = at + first + filter->distances[i];
            __asm__("" : "+r"(source)); /* one address for all eight loads, not eight */
            /* The processor cannot foresee so many rows. A row's taps each fetch a quarter. */
            __builtin_prefetch(source + 2 * CHUNK + 16 * (i & 3));
            UNROLLED for (int v = 0; v < VECTORS; v++)
                local[v] = multiply_add(local[v], filter->weights[i], source + v * lanes, wide);
        }
        UNROLLED for (int v = 0; v < VECTORS; v++)
            store((__m256i *)sums + first / lanes + v, (Ints)local[v]);
    }
}

INLINE void find_errors(const Filter *filter, const int32_t *row, int64_t length,
                        int32_t *restrict errors, int wide) {
    const int shift = filter->shift;
    for (int64_t t = 0; t < length; t += CHUNK) {
        Sums sums;
        sum_taps(filter, filter->taps, row + t, &sums, wide);
        for (int j = 0; j < CHUNK; j++) {
            int32_t step = predicted_step(wide ? sums.wide[j] : sums.narrow[j], shift, wide);
            errors[t + j] = wrapping_sub(wrapping_sub(row[t + j], row[t + j - 1]), step);
        }
    }
}

/* Turns the BATCH errors at `at` into samples. The past before the batch is summed for all of
 * them at once; only the few taps within it have to wait for each other. */
INLINE void restore_batch(const Filter *restrict filter, Sums *sums, int first, const uint8_t *held,
                          int32_t *restrict at, int wide) {
    const int32_t *own = filter->own;
    for (int part = 0; part <= wide; part++) {
        __m256i *vector = &sums->vectors[wide ? first / 4 + part : first / 8], past = *vector;
        for (int64_t far = (filter->own_count + 3) & ~3; far > 0; far -= 4) {
            UNROLLED for (int64_t near = 0; near < 4; near++)
                past = multiply_add(past, at[near - far], own + far - near + 4 * part, wide);
        }
        *vector = past;
    }
    int32_t done[BATCH], last = at[-1];
    UNROLLED for (int j = 0; j < BATCH; j++) {
        uint64_t sum = wide ? sums->wide[first + j] : sums->narrow[first + j];
        UNROLLED for (int i = 0; i < j; i++)
            sum += (uint64_t)((int64_t)own[j - i] * done[i]);
        int32_t next =
            wrapping_add(wrapping_add(last, at[j]), predicted_step(sum, filter->shift, wide));
        at[j] = done[j] = last = held && held[j] ? last : next;
        /* Gathering these stores into one vector would delay the loads of the next batch. */
        __asm__("" : "+m"(at[j]));
    }
}

INLINE void restore(const Filter *filter, int32_t *row, int64_t length, const uint8_t *held,
                    int wide) {
    for (int64_t t = 0; t < length; t += CHUNK) {
        Sums sums;
        sum_taps(filter, filter->reference_taps, row + t, &sums, wide);
        if (held && memchr(held + t, 1, CHUNK))
            for (int j = 0; j < CHUNK; j += BATCH)
                restore_batch(filter, &sums, j, held + t + j, row + t + j, wide);
        else
            for (int j = 0; j < CHUNK; j += BATCH)
                restore_batch(filter, &sums, j, NULL, row + t + j, wide);
    }
}

/* One chunk of eight rows, a row in each lane. Arrays of vectors run through time. */
typedef struct {
    Words own[1 + MAX_OWN], samples[MAX_OWN + CHUNK], sums[CHUNK];
    Ints shifts, held[CHUNK];
    int64_t own_count;
} Wave;

INLINE void to_lanes(const int32_t *by_row, void *by_time) {
    for (int t = 0; t < CHUNK; t += 8)
        transpose_8x8(by_row + t, CHUNK, (int32_t *)by_time + t * WAVE_ROWS, WAVE_ROWS);
}

/* Turns the errors in `samples`, from MAX_OWN on, into samples. */
INLINE void advance(Wave *restrict wave, int any_held) {
    Words *at = wave->samples + MAX_OWN, last = at[-1];
    for (int t = 0; t < CHUNK; t += 4, at += 4) {
        Words sums[4];
        UNROLLED for (int j = 0; j < 4; j++)
            sums[j] = wave->sums[t + j];
        for (int64_t lag = wave->own_count; lag >= 4; lag--) {
            UNROLLED for (int j = 0; j < 4; j++)
                sums[j] += wave->own[lag] * at[j - lag];
        }
        UNROLLED for (int j = 0; j < 4; j++) {
            sums[j] += wave->own[3] * at[j - 3] + wave->own[2] * at[j - 2];
            Ints step = (Ints)(sums[j] + wave->own[1] * last) >> wave->shifts;
            Words next = last + at[j] + (Words)step;
            at[j] = last = any_held ? (Words)pick(wave->held[t + j], (Ints)last, (Ints)next) : next;
        }
    }
}

/* Within a row each sample waits for the last, so rows run side by side instead. Each stays two
 * chunks behind the one before, whose future samples it may need. */
EZ_AVX2 void linear_restore_wave_avx2(const Filter *filters, int64_t count, int32_t *rows,
                                      int64_t stride, int64_t length, const uint8_t **held) {
    Wave wave;
    int32_t sums[WAVE_ROWS * CHUNK] = {0}, values[WAVE_ROWS * CHUNK] = {0};
    int32_t marks[WAVE_ROWS * CHUNK] = {0};
    memset(&wave, 0, sizeof wave);
    wave.own_count = 1;
    for (int64_t r = 0; r < count; r++) {
        for (int lag = 1; lag <= MAX_OWN; lag++) wave.own[lag][r] = (uint32_t)filters[r].own[lag];
        wave.shifts[r] = filters[r].shift;
        if (filters[r].own_count > wave.own_count) wave.own_count = filters[r].own_count;
    }
    for (int64_t front = 0; front < length + 2 * CHUNK * (count - 1); front += CHUNK) {
        int any_held = 0;
        for (int64_t r = 0, t = front; r < count && t >= 0; r++, t -= 2 * CHUNK) {
            if (t >= length) continue;
            const int32_t *at = rows + r * stride + t;
            for (int i = 0; t == 0 && i < MAX_OWN; i++) wave.samples[i][r] = (uint32_t)at[-1];
            for (int line = 0; line < CHUNK; line += 16) __builtin_prefetch(at + 2 * CHUNK + line);
            sum_taps(&filters[r], filters[r].reference_taps, at, sums + r * CHUNK, 0);
            memcpy(values + r * CHUNK, at, CHUNK * sizeof *at);
            if (held[r] && memchr(held[r] + t, 1, CHUNK)) {
                if (!any_held++) memset(marks, 0, sizeof marks);
                for (int j = 0; j < CHUNK; j++) marks[r * CHUNK + j] = -held[r][t + j];
            }
        }
        to_lanes(sums, wave.sums);
        to_lanes(values, wave.samples + MAX_OWN);
        if (any_held) to_lanes(marks, wave.held);
        advance(&wave, any_held);
        for (int t = 0; t < CHUNK; t += 8)
            transpose_8x8((int32_t *)(wave.samples + MAX_OWN + t), WAVE_ROWS, values + t, CHUNK);
        for (int64_t lag = 1; lag <= wave.own_count; lag++)
            wave.samples[MAX_OWN - lag] = wave.samples[MAX_OWN + CHUNK - lag];
        for (int64_t r = 0, t = front; r < count && t >= 0; r++, t -= 2 * CHUNK) {
            if (t < length) memcpy(rows + r * stride + t, values + r * CHUNK, CHUNK * sizeof *rows);
            if (t < length && t + CHUNK >= length) fill_end(rows + r * stride, length, stride);
        }
    }
}

EZ_AVX2 void linear_errors_avx2(const Filter *filter, const int32_t *row, int64_t length,
                                int32_t *errors) {
    if (filter->wide)
        find_errors(filter, row, length, errors, 1);
    else
        find_errors(filter, row, length, errors, 0);
}

EZ_AVX2 void linear_restore_avx2(const Filter *filter, int32_t *row, int64_t length,
                                 const uint8_t *held) {
    if (filter->wide)
        restore(filter, row, length, held, 1);
    else
        restore(filter, row, length, held, 0);
}

#endif

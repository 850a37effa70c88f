/* One quick pass over each signal, for the encoder's first decisions. */
#include "native/simd.h"

enum { LOW, HIGH, TOTAL, REPEATS, STEP_BITS, STEP_SUM, COLUMNS };
/* The sum of the steps is only compared with small ones, so each is cut off here. */
enum { LARGEST_STEP = 63 };

EZ_INLINE int64_t survey(const int32_t *rows, int64_t stride, int64_t count, int64_t length,
                         int64_t *found) {
    for (const int32_t *row = rows; count--; row += stride, found += COLUMNS) {
        int64_t total = row[0];
        int32_t low = row[0], high = row[0];
        uint32_t repeats = 0, steps = 0, step_sum = 0;
        for (int64_t t = 1; t < length; t++) {
            uint32_t step = magnitude(wrapping_sub(row[t], row[t - 1]));
            low = row[t] < low ? row[t] : low;
            high = row[t] > high ? row[t] : high;
            total += row[t];
            repeats += step == 0;
            steps |= step;
            step_sum += step < LARGEST_STEP ? step : LARGEST_STEP;
        }
        found[LOW] = low, found[HIGH] = high, found[TOTAL] = total, found[REPEATS] = repeats;
        found[STEP_BITS] = bit_length(steps), found[STEP_SUM] = step_sum;
    }
    return 0;
}

EZ_EXPORT_FOR_EACH_PATH(survey,
                        (const int32_t *rows, int64_t stride, int64_t count, int64_t length,
                         int64_t *found),
                        (rows, stride, count, length, found))

enum { SHAPE = 32, LEAST_PERIODS = 12, LONGEST_PERIOD = 1 << 14, CHUNK = 64 };

/* Whether the SHAPE samples at `t` have come shortly before. The first period is slow to code,
 * so it must be a small part of the signal. */
EZ_INLINE int recurs(const int32_t *row, int64_t t, int64_t length) {
    const int32_t *shape = row + t;
    int64_t reach =
        length / LEAST_PERIODS < LONGEST_PERIOD ? length / LEAST_PERIODS : LONGEST_PERIOD;
    for (int64_t end = t; end >= CHUNK && t - end < reach; end -= CHUNK) {
        const int32_t *at = row + end - CHUNK;
        int is_likely = 0;
        for (int i = 0; i < CHUNK; i++)
            is_likely |= (at[i] == shape[0]) & (at[i + SHAPE / 2] == shape[SHAPE / 2]);
        for (int i = 0; is_likely && i < CHUNK; i++)
            if (!memcmp(at + i, shape, SHAPE * sizeof *at)) return 1;
    }
    return 0;
}

/* Whether the first movement from `t` on has come before. */
EZ_INLINE int next_movement_recurs(const int32_t *row, int64_t t, int64_t length) {
    while (t + SHAPE < length && row[t + SHAPE / 4] == row[t + SHAPE / 4 + 1]) t++;
    return t + SHAPE < length && recurs(row, t, length);
}

/* A signal counts as periodic if it repeats itself exactly at two places. */
EZ_INLINE int64_t find_periodic(const int32_t *rows, int64_t stride, int64_t count, int64_t length,
                                uint8_t *found) {
    for (int64_t r = 0; r < count; r++)
        found[r] = next_movement_recurs(rows + r * stride, length / 2, length) &&
                   next_movement_recurs(rows + r * stride, length / 4 * 3, length);
    return 0;
}

EZ_EXPORT_FOR_EACH_PATH(find_periodic,
                        (const int32_t *rows, int64_t stride, int64_t count, int64_t length,
                         uint8_t *found),
                        (rows, stride, count, length, found))

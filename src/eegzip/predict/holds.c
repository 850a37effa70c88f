/* Samples that repeat the one before. */
#include "native/kernel.h"

enum { SHORTEST_STRETCH = 32, PROBE = SHORTEST_STRETCH / 2 };

/* Returns the count of runs. */
EZ_KERNEL ez_find_runs(const int32_t *row, int64_t length, int32_t *values, int32_t *starts) {
    int64_t count = 0;
    for (int64_t t = 0; t < length; t++) {
        values[count] = row[t], starts[count] = (int32_t)t;
        count += t == 0 || row[t] != row[t - 1];
    }
    return count;
}

/* The edges of a stretch are its first repeat and its end. Those of row r go to `edges` from
 * `firsts[r]` up to `firsts[r + 1]`. Any stretch spans two multiples of PROBE. */
EZ_KERNEL ez_find_stretches(const int32_t *rows, int64_t stride, int64_t count, int64_t length,
                            int64_t *firsts, int64_t *edges) {
    int64_t found = firsts[0] = 0;
    for (const int32_t *row = rows; count--; row += stride, *++firsts = found) {
        for (int64_t t = 0; t + PROBE < length; t += PROBE) {
            if ((row[t] ^ row[t + PROBE]) | (row[t] ^ row[t + 5])) continue;
            int64_t start = t, end = t + 1;
            while (start > 0 && row[start - 1] == row[t]) start--;
            while (end < length && row[end] == row[t]) end++;
            if (end - start >= SHORTEST_STRETCH) edges[found++] = start + 1, edges[found++] = end;
            t = (end - 1) / PROBE * PROBE;
        }
    }
    return found;
}

/* Drops the stretches from each row: the rest moves to the front, and zeros follow. */
EZ_KERNEL ez_close_gaps(int32_t *rows, int64_t stride, int64_t count, int64_t length,
                        const int64_t *firsts, const int64_t *edges) {
    for (int32_t *row = rows; count--; row += stride, firsts++) {
        int64_t size = firsts[0] < firsts[1] ? edges[firsts[0]] : length;
        for (int64_t i = firsts[0] + 1; i < firsts[1]; i += 2) {
            int64_t live = (i + 1 < firsts[1] ? edges[i + 1] : length) - edges[i];
            memmove(row + size, row + edges[i], (size_t)live * sizeof *row);
            size += live;
        }
        memset(row + size, 0, (size_t)(length - size) * sizeof *row);
    }
    return 0;
}

/* The inverse, except that it leaves anything in the stretches. */
EZ_KERNEL ez_open_gaps(int32_t *rows, int64_t stride, int64_t count, int64_t length,
                       const int64_t *firsts, const int64_t *edges) {
    for (int32_t *row = rows; count--; row += stride, firsts++) {
        int64_t moved = 0, end = length;
        for (int64_t i = firsts[0]; i < firsts[1]; i += 2) moved += edges[i + 1] - edges[i];
        for (int64_t i = firsts[1] - 2; i >= firsts[0]; end = edges[i], i -= 2) {
            int32_t *live = row + edges[i + 1];
            memmove(live, live - moved, (size_t)(end - edges[i + 1]) * sizeof *row);
            moved -= edges[i + 1] - edges[i];
        }
    }
    return 0;
}

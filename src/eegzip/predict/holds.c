/* Samples that repeat the one before. */
#include "predict/holds.h"

enum { PROBE = SHORTEST_STRETCH / 2 };

/* Returns the count of runs. */
EZ_KERNEL ez_find_runs(const int32_t *row, int64_t length, int32_t *values, int32_t *starts) {
    int64_t count = 0;
    for (int64_t t = 0; t < length; t++) {
        values[count] = row[t], starts[count] = (int32_t)t;
        count += t == 0 || row[t] != row[t - 1];
    }
    return count;
}

/* Any stretch spans two multiples of PROBE. */
int64_t find_stretches(const int32_t *row, int64_t length, int32_t *edges) {
    int64_t found = 0;
    for (int64_t t = 0; t + PROBE < length; t += PROBE) {
        if ((row[t] ^ row[t + PROBE]) | (row[t] ^ row[t + 5])) continue;
        int32_t start = (int32_t)t, end = start + 1;
        while (start > 0 && row[start - 1] == row[t]) start--;
        while (end < length && row[end] == row[t]) end++;
        if (end - start >= SHORTEST_STRETCH) edges[found++] = start + 1, edges[found++] = end;
        t = (end - 1) / PROBE * PROBE;
    }
    return found;
}

/* The edges of row r go to `edges` from `firsts[r]` up to `firsts[r + 1]`. */
EZ_KERNEL ez_find_stretches(const int32_t *rows, int64_t stride, int64_t count, int64_t length,
                            int64_t *firsts, int32_t *edges) {
    firsts[0] = 0;
    for (int64_t r = 0; r < count; r++)
        firsts[r + 1] = firsts[r] + find_stretches(rows + r * stride, length, edges + firsts[r]);
    return firsts[count];
}

int64_t live_length(Stretches stretches, int64_t length) {
    for (const int32_t *edge = stretches.next; edge < stretches.end; edge += 2)
        length -= edge[1] - edge[0];
    return length;
}

void close_gaps(const int32_t *row, int64_t length, Stretches stretches, int32_t *live) {
    int64_t t = 0;
    for (const int32_t *edge = stretches.next; edge < stretches.end; t = edge[1], edge += 2) {
        memcpy(live, row + t, (size_t)(edge[0] - t) * sizeof *row);
        live += edge[0] - t;
    }
    memcpy(live, row + t, (size_t)(length - t) * sizeof *row);
}

void open_gaps(const int32_t *live, int64_t length, Stretches stretches, int32_t *row) {
    int64_t t = 0;
    for (const int32_t *edge = stretches.next; edge < stretches.end; t = edge[1], edge += 2) {
        memcpy(row + t, live, (size_t)(edge[0] - t) * sizeof *row);
        memset(row + edge[0], 0, (size_t)(edge[1] - edge[0]) * sizeof *row);
        live += edge[0] - t;
    }
    memcpy(row + t, live, (size_t)(length - t) * sizeof *row);
}

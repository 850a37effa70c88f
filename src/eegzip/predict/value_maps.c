/* Which values a signal uses, and whether their ranks would code in fewer bits. */
#include "native/kernel.h"

/* A longer gap is a jump between clusters of values, where proportion does not help. */
enum { LONGEST_FILL = 16, GAP_KINDS = 256 };
/* Ranks bend the signal a little, so a table has to promise more than this many bits a sample. */
#define LEAST_GAIN 0.04

static uint32_t gap_after(const int32_t *values, int64_t i) {
    return (uint32_t)values[i + 1] - (uint32_t)values[i];
}

/* The largest number that divides every sample's distance from `low`; 0 if all are `low`. */
EZ_KERNEL ez_common_step(const int32_t *row, int64_t length, int64_t low) {
    uint32_t step = 0;
    for (int64_t t = 0; t < length && step != 1; t++) {
        if (t && row[t] == row[t - 1]) continue;
        uint32_t other = (uint32_t)(row[t] - low);
        while (step && other % step) { /* Euclid's algorithm */
            uint32_t rest = other % step;
            other = step, step = rest;
        }
        step = step ? step : other;
    }
    return step;
}

/* The distinct values, rising, and how often each comes. `counts` has room for `span`. */
EZ_KERNEL ez_count_values(const int32_t *row, int64_t length, int64_t low, int64_t span,
                          int32_t *values, int32_t *counts) {
    int64_t found = 0;
    memset(counts, 0, (size_t)span * sizeof *counts);
    for (int64_t t = 0; t < length; t++) counts[row[t] - low]++;
    for (int64_t i = 0; i < span; i++) {
        values[found] = (int32_t)(low + i), counts[found] = counts[i];
        found += counts[i] != 0;
    }
    return found;
}

/* The gaps from `least` to `most`, each weighed by the rarer of its two values. */
typedef struct {
    int64_t weight, sum;
} Gaps;

static Gaps gaps_within(const int32_t *values, const int32_t *counts, int64_t count, int64_t least,
                        int64_t most) {
    Gaps gaps = {0, 0};
    for (int64_t i = 0; i + 1 < count; i++) {
        int64_t gap = gap_after(values, i);
        int64_t weight = counts[i] < counts[i + 1] ? counts[i] : counts[i + 1];
        weight *= (least <= gap) & (gap <= most);
        gaps.weight += weight, gaps.sum += weight * gap;
    }
    return gaps;
}

/* The mean of the gaps around their median: the exporter's gain, if there is one. */
static double find_pitch(const int32_t *values, const int32_t *counts, int64_t count) {
    int64_t total = gaps_within(values, counts, count, 0, UINT32_MAX).weight, low = 0, high = 1;
    while (2 * gaps_within(values, counts, count, 0, high).weight < total) low = high, high *= 2;
    while (high - low > 1) {
        int64_t middle = (low + high) / 2;
        int is_enough = 2 * gaps_within(values, counts, count, 0, middle).weight >= total;
        *(is_enough ? &high : &low) = middle;
    }
    Gaps near = gaps_within(values, counts, count, high - 1, high + 1);
    return (double)near.sum / (double)near.weight;
}

/* Within 0.01, and the same on every machine. */
static double rough_log2(double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    double fraction = (double)(int64_t)(bits & ((1ull << 52) - 1)) * 0x1p-52;
    return (double)((int)(bits >> 52) - 1023) + fraction * (1.3466 - 0.3466 * fraction);
}

/* About what a table costs: the entropy of its gaps, and each distinct gap once. */
static double table_bits(const int32_t *table, int64_t size, double step) {
    int32_t counts[GAP_KINDS] = {0};
    uint32_t last[GAP_KINDS] = {0};
    double bits = 48;
    for (int64_t i = 0; i + 1 < size; i++) {
        uint32_t gap = gap_after(table, i), kind = (gap * 2654435761u) >> 24;
        if (last[kind] != gap) bits += rough_log2(2 * (double)gap / step);
        last[kind] = gap, counts[kind]++;
    }
    for (int kind = 0; kind < GAP_KINDS; kind++)
        if (counts[kind])
            bits += 1.2 * counts[kind] * rough_log2((double)(size - 1) / counts[kind]);
    return bits;
}

/* Fills `table` with the values, and with the grid points between them that no sample happened to
 * hit, so that ranks stay proportional. Returns its size, or 0 if it would not pay.
 * `table` has room for `length` numbers, which is the count of samples. */
EZ_KERNEL ez_plan_table(const int32_t *values, const int32_t *counts, int64_t count, int64_t step,
                        int64_t length, int32_t *table) {
    double pitch = find_pitch(values, counts, count), saved = 0;
    int64_t size = 0;
    if (pitch < 1.02 * (double)step) return 0;
    for (int64_t i = 0; i + 1 < count; i++) {
        int64_t gap = gap_after(values, i), pieces = (int64_t)((double)gap / pitch + 0.5);
        pieces = pieces < 1 ? 1 : pieces > LONGEST_FILL ? LONGEST_FILL : pieces;
        if (size + pieces >= length) return 0;
        table[size++] = values[i];
        for (int64_t k = 1; k < pieces; k++)
            table[size++] = (int32_t)(values[i] + k * gap / pieces);
        /* A sample saves the logarithm of the spacing around it, half from each side. */
        int64_t below = gap / pieces, above = below + (below * pieces < gap);
        saved += 0.5 * counts[i] * rough_log2((double)below / (double)step);
        saved += 0.5 * counts[i + 1] * rough_log2((double)above / (double)step);
    }
    table[size++] = values[count - 1];
    return saved - table_bits(table, size, (double)step) > LEAST_GAIN * (double)length ? size : 0;
}

enum { WINDOW = 512, LOOKED_AT = 8192 };

/* A quick look at some of the samples near each row's middle. A row is dense if neighbouring
 * values are common there, and no table would pay. Then nothing more need be counted. */
EZ_KERNEL ez_find_dense(const int32_t *rows, int64_t stride, int64_t count, int64_t length,
                        const int64_t *middles, uint8_t *is_dense) {
    for (int64_t r = 0; r < count; r++) {
        int32_t counts[2 * WINDOW] = {0}, values[WINDOW], table[LOOKED_AT];
        int64_t found = 0, samples = 0, neighbours = 0, every = length / LOOKED_AT + 1;
        for (int64_t t = 0; t < length; t += every) {
            uint64_t place = (uint64_t)(rows[r * stride + t] - middles[r] + WINDOW / 2);
            counts[place < WINDOW ? place : WINDOW + (uint64_t)t % WINDOW]++;
        }
        for (int32_t i = 0; i < WINDOW; i++) {
            if (!counts[i]) continue;
            neighbours += found && values[found - 1] == i - 1;
            samples += counts[i], values[found] = i, counts[found++] = counts[i];
        }
        is_dense[r] = 8 * neighbours > found && found > 8 &&
                      !ez_plan_table(values, counts, found, 1, samples, table);
    }
    return 0;
}

/* In place. Every value is in the table, which begins with that for `low`. */
EZ_KERNEL ez_look_up(int32_t *row, int64_t length, int64_t low, const int32_t *table) {
    for (int64_t t = 0; t < length; t++) row[t] = table[row[t] - low];
    return 0;
}

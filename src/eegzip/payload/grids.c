/* Floats that an exporter made of integers by a formula, and corrections where it is not exact. */
#include "payload/grids.h"

#include <math.h>

#define LARGEST_INDEX 2147483000.0
#define ROUNDER 0x1.8p52 /* adding it and taking it off again rounds to a whole number */

EZ_INLINE double load_float(const uint8_t *bytes, int width) {
    float single;
    double value;
    if (width == 4) return memcpy(&single, bytes, 4), single;
    return memcpy(&value, bytes, 8), value;
}

/* The nearest indices of up to FLOAT_CHUNK floats, and what those give. Returns how many differ. */
EZ_INLINE int64_t round_trip(Formula formula, const uint8_t *floats, int64_t count, int width,
                             int32_t *indices, uint8_t *again) {
    double scale = (int)formula.flags & DIVIDES ? 1 / formula.scale : formula.scale;
    double origin = formula.offset * scale + formula.shift, inverse = 1 / (formula.gain * scale);
    int32_t misses = 0;
    for (int64_t i = 0; i < count; i++) {
        double place = (load_float(floats + i * width, width) - origin) * inverse;
        indices[i] = (int32_t)((fabs(place) < LARGEST_INDEX ? place : 0) + ROUNDER - ROUNDER);
    }
    evaluate(formula, indices, count, width, again);
    for (int64_t i = 0; i < count; i++)
        misses += load_bytes(floats + i * width, width) != load_bytes(again + i * width, width);
    return misses;
}

/* For a float that its nearest index misses. Returns 0 if no correction is worth its while. */
EZ_INLINE int correct(Formula formula, const uint8_t *value, int width, int32_t *index,
                      int32_t *correction) {
    int32_t near[3] = {*index, *index - 1, *index + 1};
    uint8_t found[3 * 8];
    evaluate(formula, near, 3, width, found);
    for (int i = 1; i < 3; i++)
        if (!memcmp(found + i * width, value, (size_t)width)) return *index = near[i], 1;
    uint64_t difference = load_bytes(value, width) - load_bytes(found, width);
    double own = load_float(value, width), miss = fabs(own - load_float(found, width));
    double span = fabs(load_float(found + 2 * width, width) - load_float(found + width, width));
    if (!(miss <= span && (width == 4 || (int64_t)difference == (int32_t)difference))) return 0;
    return *correction = (int32_t)difference, 1;
}

/* `corrections` and `strays` start as zeros. A stray repeats the last index, which costs least.
 * Returns the count of floats that are corrected or strays. */
EZ_INLINE int64_t split_by_width(Formula formula, const uint8_t *floats, int64_t count, int width,
                                 int32_t *indices, int32_t *corrections, uint8_t *strays) {
    int64_t misses = 0;
    for (int64_t first = 0; first < count; first += FLOAT_CHUNK) {
        int64_t size = count - first < FLOAT_CHUNK ? count - first : FLOAT_CHUNK;
        uint8_t again[FLOAT_CHUNK * 8];
        if (!round_trip(formula, floats + first * width, size, width, indices + first, again))
            continue;
        for (int64_t t = first; t < first + size; t++) {
            if (!memcmp(floats + t * width, again + (t - first) * width, (size_t)width)) continue;
            strays[t] = !correct(formula, floats + t * width, width, indices + t, corrections + t);
            if (strays[t]) indices[t] = t ? indices[t - 1] : 0;
            misses += strays[t] || corrections[t];
        }
    }
    return misses;
}

EZ_INLINE int64_t grid_split(const Formula *formula, const uint8_t *floats, int64_t count,
                             int64_t width, int32_t *indices, int32_t *corrections,
                             uint8_t *strays) {
    return width == 4 ? split_by_width(*formula, floats, count, 4, indices, corrections, strays)
                      : split_by_width(*formula, floats, count, 8, indices, corrections, strays);
}

EZ_EXPORT_FOR_EACH_PATH(grid_split,
                        (const Formula *formula, const uint8_t *floats, int64_t count,
                         int64_t width, int32_t *indices, int32_t *corrections, uint8_t *strays),
                        (formula, floats, count, width, indices, corrections, strays))

/* How many of `floats` each of `formulas` misses. `misses` starts as zeros. */
EZ_INLINE int64_t grid_misses(const Formula *formulas, int64_t formula_count, const uint8_t *floats,
                              int64_t count, int64_t width, int64_t *misses) {
    int32_t indices[FLOAT_CHUNK];
    uint8_t again[FLOAT_CHUNK * 8];
    for (int64_t f = 0; f < formula_count; f++)
        for (int64_t first = 0; first < count; first += FLOAT_CHUNK) {
            int64_t size = count - first < FLOAT_CHUNK ? count - first : FLOAT_CHUNK;
            const uint8_t *some = floats + first * width;
            misses[f] += width == 4 ? round_trip(formulas[f], some, size, 4, indices, again)
                                    : round_trip(formulas[f], some, size, 8, indices, again);
        }
    return 0;
}

EZ_EXPORT_FOR_EACH_PATH(grid_misses,
                        (const Formula *formulas, int64_t formula_count, const uint8_t *floats,
                         int64_t count, int64_t width, int64_t *misses),
                        (formulas, formula_count, floats, count, width, misses))

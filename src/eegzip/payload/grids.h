/* The formula by which an exporter made floats of integers. */
#ifndef EZ_GRIDS_H
#define EZ_GRIDS_H

#include "native/simd.h"

enum { FLOAT_CHUNK = 256 };
enum { ROUNDS_FIRST = 1, DIVIDES = 2, ROUNDS_SECOND = 4 };

typedef struct {
    double gain, offset, scale, shift, flags;
} Formula;

/* The bit patterns of the floats for up to FLOAT_CHUNK indices. Each stage is a loop of its own. */
EZ_INLINE void evaluate(Formula formula, const int32_t *indices, int64_t count, int width,
                        uint8_t *floats) {
    const int flags = (int)formula.flags;
    double values[FLOAT_CHUNK];
    for (int64_t i = 0; i < count; i++) values[i] = indices[i] * formula.gain + formula.offset;
    for (int64_t i = 0; (flags & ROUNDS_FIRST) && i < count; i++) values[i] = (float)values[i];
    for (int64_t i = 0; (flags & DIVIDES) && i < count; i++) values[i] /= formula.scale;
    for (int64_t i = 0; !(flags & DIVIDES) && i < count; i++) values[i] *= formula.scale;
    for (int64_t i = 0; (flags & ROUNDS_SECOND) && i < count; i++) values[i] = (float)values[i];
    for (int64_t i = 0; i < count; i++) {
        double value = values[i] + formula.shift;
        float single = (float)value;
        memcpy(floats + i * width, width == 4 ? (void *)&single : (void *)&value, (size_t)width);
    }
}

#endif

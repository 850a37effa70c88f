/* Stored values to physical ones, in one pass. */
#include "native/simd.h"

enum { INT16, INT32, FLOAT32, FLOAT64 }; /* as in choice.py */

EZ_INLINE double value_at(const void *stored, int64_t i, int type) {
    if (type == INT16) return ((const int16_t *)stored)[i];
    if (type == INT32) return ((const int32_t *)stored)[i];
    return type == FLOAT32 ? ((const float *)stored)[i] : ((const double *)stored)[i];
}

EZ_INLINE void calibrate_row(const void *restrict stored, int64_t first, int64_t length, int type,
                             const double *line, void *restrict out, int64_t width) {
    const double gain = line[0], offset = line[1];
    for (int64_t t = 0; width == 4 && t < length; t++)
        ((float *)out)[t] = (float)(value_at(stored, first + t, type) * gain + offset);
    for (int64_t t = 0; width == 8 && t < length; t++)
        ((double *)out)[t] = value_at(stored, first + t, type) * gain + offset;
}

/* `lines` has each row's gain and offset. The rows of `out` are `stride` bytes apart, and have
 * floats of `width` bytes. */
EZ_INLINE int64_t calibrate(const void *stored, int64_t rows, int64_t length, int64_t type,
                            const double *lines, uint8_t *out, int64_t stride, int64_t width) {
    for (int64_t first = 0; rows--; first += length, lines += 2, out += stride) {
        if (type == INT16) calibrate_row(stored, first, length, INT16, lines, out, width);
        if (type == INT32) calibrate_row(stored, first, length, INT32, lines, out, width);
        if (type == FLOAT32) calibrate_row(stored, first, length, FLOAT32, lines, out, width);
        if (type == FLOAT64) calibrate_row(stored, first, length, FLOAT64, lines, out, width);
    }
    return 0;
}

EZ_EXPORT_FOR_EACH_PATH(calibrate,
                        (const void *stored, int64_t rows, int64_t length, int64_t type,
                         const double *lines, uint8_t *out, int64_t stride, int64_t width),
                        (stored, rows, length, type, lines, out, stride, width))

#include "native/interleave.h"

void interleave(const int32_t *from, int64_t rows, int64_t columns, int64_t stride, int32_t *to,
                int64_t to_stride) {
    for (int64_t r = 0; r < rows; r++)
        for (int64_t c = 0; c < columns; c++) to[c * to_stride + r] = from[r * stride + c];
}

/* In strips, so that the lines of the cache on both sides are used whole. */
void interleave_large(int64_t path, const int32_t *from, int64_t rows, int64_t columns,
                      int64_t stride, int32_t *to, int64_t to_stride) {
    enum { TALL = 64, WIDE = 16 };
    for (int64_t r = 0; r < rows; r += TALL)
        for (int64_t c = 0; c < columns; c += WIDE) {
            int64_t tall = lesser(rows - r, TALL), wide = lesser(columns - c, WIDE);
            EZ_CHOOSE(path, interleave)
            (from + r * stride + c, tall, wide, stride, to + c * to_stride + r, to_stride);
        }
}

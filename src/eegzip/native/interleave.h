/* Turns rows into columns: to[c * to_stride + r] = from[r * stride + c]. */
#ifndef EZ_INTERLEAVE_H
#define EZ_INTERLEAVE_H

#include "native/simd.h"

EZ_ON_EACH_PATH(void, interleave,
                (const int32_t *from, int64_t rows, int64_t columns, int64_t stride, int32_t *to,
                 int64_t to_stride));

void interleave_large(int64_t path, const int32_t *from, int64_t rows, int64_t columns,
                      int64_t stride, int32_t *to, int64_t to_stride);

#endif

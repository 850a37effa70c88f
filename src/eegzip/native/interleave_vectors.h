/* interleave.c in squares. interleave_128.c and interleave_avx2.c compile it. */
#include "native/interleave.h"
#include "native/vectors.h"

TARGET void ON_PATH(interleave)(const int32_t *from, int64_t rows, int64_t columns, int64_t stride,
                                int32_t *to, int64_t to_stride) {
    int64_t whole_rows = rows - rows % WIDTH, whole_columns = columns - columns % WIDTH;
    for (int64_t r = 0; r < whole_rows; r += WIDTH)
        for (int64_t c = 0; c < whole_columns; c += WIDTH)
            transpose(from + r * stride + c, stride, to + c * to_stride + r, to_stride);
    for (int64_t r = whole_columns < columns ? 0 : whole_rows; r < rows; r++)
        for (int64_t c = r < whole_rows ? whole_columns : 0; c < columns; c++)
            to[c * to_stride + r] = from[r * stride + c];
}

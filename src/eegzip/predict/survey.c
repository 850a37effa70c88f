#include "native/kernel.h"
#include "native/simd.h"

enum { TOTAL, REPEATS, STEP_BITS, FLAT_PIECES, COLUMNS };
enum { PIECE = 16 };

#define SURVEY_ROW(name, target)                                                              \
    target static void name(const int32_t *row, int64_t length, int64_t *found) {             \
        int64_t total = row[0];                                                               \
        uint32_t repeats = 0, steps = 0;                                                      \
        for (int64_t t = 1; t < length; t++) {                                                \
            total += row[t];                                                                  \
            repeats += row[t] == row[t - 1];                                                  \
            steps |= magnitude(wrapping_sub(row[t], row[t - 1]));                             \
        }                                                                                     \
        found[TOTAL] = total, found[REPEATS] = repeats, found[STEP_BITS] = bit_length(steps); \
    }

SURVEY_ROW(survey_row, )
#if EZ_HAS_AVX2
SURVEY_ROW(survey_row_avx2, EZ_AVX2)
#endif

static int64_t count_flat_pieces(const int32_t *row, int64_t length) {
    int64_t count = 0;
    for (const int32_t *piece = row; length - (piece - row) >= PIECE; piece += PIECE)
        if (((piece[0] ^ piece[5]) | (piece[0] ^ piece[PIECE - 1])) == 0)
            count += !memcmp(piece, piece + 1, (PIECE - 1) * sizeof *piece);
    return count;
}

EZ_KERNEL ez_survey(int64_t simd, const int32_t *rows, int64_t row_count, int64_t length,
                    int64_t *found) {
    for (int64_t r = 0; r < row_count; r++, rows += length, found += COLUMNS) {
        EZ_CHOOSE(simd, survey_row)(rows, length, found);
        found[FLAT_PIECES] = count_flat_pieces(rows, length);
    }
    return 0;
}

/* The probability tables of the ANS coder: Student's t at each scale and shape.
 *
 * They are part of the format. Only +, -, *, / and square roots of doubles go into them, and
 * IEEE 754 fixes each of those to the last bit, so every machine builds the same tables. */
#include <math.h>

#include "coding/ans.h"

uint32_t ans_entries[SHAPES * SYMBOLS];
uint8_t ans_tokens[SHAPES * TABLES * SLOTS];
int32_t ans_packing[2][256 * 8], ans_spreading[2][256 * 8];

/* Degrees of freedom, from heavy tails to nearly Gaussian, and for each the ratio of the
 * distribution's scale to the mean error size that a context stands for. */
static const int DEGREES[SHAPES] = {2, 4, 6, 10, 16, 40};
static const double RATIOS[SHAPES] = {0.78, 1.02, 1.11, 1.18, 1.215, 1.245};

/* P(|X| < x) for Student's t, which is a finite sum when `degrees` is even. */
static double within(double x, int degrees) {
    double square = degrees + x * x, term = x / sqrt(square), total = term;
    for (int j = 1; j < degrees / 2; j++) {
        term = term * (degrees / square) * ((2.0 * j - 1) / (2.0 * j));
        total += term;
    }
    return total;
}

/* The probability of the tokens before `token`. */
static double below(int shape, int table, int token) {
    if (token == TOKENS) return 1;
    const int degrees = DEGREES[shape], extra = token < 16 ? 0 : token / 8 - 1;
    const int least = (token - 8 * extra) << extra; /* of its zigzag codes */
    double size = 1.125 + table % 4 / 4.0;
    if (table >= UNSHIFTED_CONTEXTS)
        return within(least / 2.0 / (size * 2 * RATIOS[shape]), degrees);
    size *= (1 << (table / 4)) / 64.0;
    /* Rounding to whole numbers shrinks the mean size of very small errors. */
    const double scale = (size + 0.15 / (1 + 6 * (size * size))) * RATIOS[shape];
    /* The zigzag codes 2e - 1 and 2e share the mass between e - 1/2 and e + 1/2. */
    const double odd = within((least / 2 + 0.5) / scale, degrees);
    return least % 2 ? odd : (odd + within((least / 2 - 0.5) / scale, degrees)) / 2;
}

/* Each token has one slot, and the others are spread in proportion. */
static void find_frequencies(int shape, int table, int *frequencies) {
    int spares[TOKENS], total = 0, left = SLOTS;
    double start = below(shape, table, 0);
    for (int token = 0; token < TOKENS; token++) {
        double end = below(shape, table, token + 1);
        total += spares[token] = (int)fmax(floor((end - start) * SLOTS + 0.5), 1) - 1;
        start = end;
    }
    for (int token = 0; token < TOKENS; token++)
        left -= frequencies[token] = 1 + spares[token] * (SLOTS - TOKENS) / total;
    while (left--) {
        int largest = 0;
        for (int token = 0; token < TOKENS; token++)
            largest = spares[token] > spares[largest] ? token : largest;
        frequencies[largest]++, spares[largest] = -1;
    }
}

static void fill_table(int table) {
    int frequencies[TOKENS];
    find_frequencies(table / TABLES, table % TABLES, frequencies);
    for (int token = 0, first = 0; token < TOKENS; first += frequencies[token++]) {
        ans_entries[table * TOKEN_ROOM + token] =
            (uint32_t)(frequencies[token] | (first << 12) | (token << 24));
        memset(ans_tokens + table * SLOTS + first, token, (size_t)frequencies[token]);
    }
}

/* The shuffles that pack the words of the lanes in `mask` at the top, and that spread them again.
 * AVX2 shuffles eight lanes. The 128-bit path has four, and shuffles their bytes. */
static void fill_orders(int mask) {
    int count = 0, narrow_count = 0;
    for (int lane = 0; lane < 8; lane++) count += (mask >> lane) & 1;
    for (int lane = 0, rank = 0; lane < 8; rank += (mask >> lane++) & 1) {
        if ((mask >> lane) & 1) ans_packing[1][8 * mask + 8 - count + rank] = lane;
        ans_spreading[1][8 * mask + lane] = rank;
    }
    if (mask >= 16) return;
    uint8_t *packing = (uint8_t *)&ans_packing[0][4 * mask];
    uint8_t *spreading = (uint8_t *)&ans_spreading[0][4 * mask];
    memset(spreading, 0xFF, 16); /* which selects a zero */
    for (int lane = 0; lane < 4; narrow_count += (mask >> lane++) & 1)
        for (int byte = 0; byte < 2 && ((mask >> lane) & 1); byte++) {
            packing[16 - 2 * (count - narrow_count) + byte] = (uint8_t)(4 * lane + byte);
            spreading[4 * lane + byte] = (uint8_t)(2 * narrow_count + byte);
        }
}

/* Python calls this once, before any other kernel. */
EZ_KERNEL ez_start(void) {
    for (int table = 0; table < SHAPES * TABLES; table++) fill_table(table);
    for (int mask = 0; mask < 256; mask++) fill_orders(mask);
    return 0;
}

/* One for each symbol of each shape; 0 for those that are never used. */
EZ_KERNEL ez_ans_frequencies(int32_t *frequencies) {
    for (int i = 0; i < SHAPES * SYMBOLS; i++) frequencies[i] = (int32_t)(ans_entries[i] % SLOTS);
    return 0;
}

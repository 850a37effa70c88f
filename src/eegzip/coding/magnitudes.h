/* Whole numbers through a binary range coder. As there, one function serves both directions. */
#ifndef EZ_MAGNITUDES_H
#define EZ_MAGNITUDES_H

#include "coding/range.h"

/* The low `count` bits of `value`, highest first, at even odds. */
static inline uint32_t range_raw(RangeCoder *coder, uint32_t value, int count) {
    uint32_t known = 0;
    while (count--)
        known = known << 1 | (uint32_t)range_bit_with(coder, RANGE_HALF, value >> count & 1);
    return known;
}

/* A one for each unit of `value`, each with its own model, then a zero unless `most` is reached. */
static inline uint32_t range_unary(RangeCoder *coder, BitModel *models, uint32_t value,
                                   uint32_t most) {
    uint32_t known = 0;
    while (known < most && range_bit(coder, &models[known], value > known)) known++;
    return known;
}

enum { RANGE_WIDTHS = 30 };

/* A value from 1 to 2^31 - 1: the place of its top bit in unary, then the bits below it. */
static inline uint32_t range_wide(RangeCoder *coder, BitModel models[RANGE_WIDTHS],
                                  uint32_t value) {
    int top = (int)range_unary(coder, models, (uint32_t)bit_length(value >> 1), RANGE_WIDTHS);
    return 1u << top | range_raw(coder, value, top);
}

#endif

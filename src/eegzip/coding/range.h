/* Binary arithmetic coding with adaptive probabilities.
 *
 * One `RangeCoder` either encodes or decodes, and `range_bit` serves both, so a model is
 * written once: it passes the bit that it would encode and goes on with the bit returned. */
#ifndef EZ_RANGE_H
#define EZ_RANGE_H

#include "native/kernel.h"

enum { RANGE_HALF = 1 << 15, RANGE_MEMORY = 126 };

/* All zeros is the starting state: even odds, and nothing seen. */
typedef struct {
    int16_t lean; /* 65536 * P(1) - 32768 */
    uint16_t seen;
} BitModel;

typedef struct {
    uint8_t *data;
    int64_t size, next; /* an encoder past `size` only counts; a decoder there reads zeros */
    uint32_t low, high, code;
    int decoding;
} RangeCoder;

EZ_INLINE void range_shift(RangeCoder *coder) {
    int inside = coder->next < coder->size;
    if (coder->decoding)
        coder->code = coder->code << 8 | (inside ? coder->data[coder->next] : 0);
    else if (inside)
        coder->data[coder->next] = (uint8_t)(coder->high >> 24);
    coder->next++;
}

static inline RangeCoder range_start(uint8_t *data, int64_t size, int decoding) {
    RangeCoder coder = {data, size, 0, 0, UINT32_MAX, 0, decoding};
    for (int i = 0; decoding && i < 4; i++) range_shift(&coder);
    return coder;
}

/* `chance` is 65536 * P(1), from 1 to 65535. */
EZ_INLINE int range_bit_with(RangeCoder *coder, uint32_t chance, int bit) {
    uint32_t middle = coder->low + (uint32_t)((uint64_t)(coder->high - coder->low) * chance >> 16);
    if (coder->decoding) bit = coder->code <= middle;
    uint32_t ones = 0u - (uint32_t)(bit != 0); /* a branch here could not be predicted */
    coder->high = (middle & ones) | (coder->high & ~ones);
    coder->low = (coder->low & ones) | ((middle + 1) & ~ones);
    while ((coder->low ^ coder->high) >> 24 == 0) {
        range_shift(coder);
        coder->low <<= 8;
        coder->high = coder->high << 8 | 0xFF;
    }
    return bit;
}

/* The model is the mean of its bits at first, and later of about the last 128. */
EZ_INLINE int range_bit(RangeCoder *coder, BitModel *model, int bit) {
    bit = range_bit_with(coder, (uint32_t)(model->lean + RANGE_HALF), bit);
    int32_t goal = bit ? RANGE_HALF - 1 : 1 - RANGE_HALF;
    if (model->seen == RANGE_MEMORY) /* the usual case, and dividing by a constant is quick */
        model->lean = (int16_t)(model->lean + (goal - model->lean) / (RANGE_MEMORY + 2));
    else
        model->lean = (int16_t)(model->lean + (goal - model->lean) / (model->seen++ + 2));
    return bit;
}

/* Ends an encoder's stream and returns its size, which may be more than there was room for. */
static inline int64_t range_finish(RangeCoder *coder) {
    if (coder->low) range_shift(coder);
    return coder->next;
}

#endif

/* One adaptive Golomb-Rice code. */
#ifndef EZ_RICE_H
#define EZ_RICE_H

#include "coding/bits.h"

/* A quotient this large is written in binary instead, so no code is longer than 24 + 32 bits. */
enum { RICE_ESCAPE = 24 };

typedef struct {
    int64_t sum, count;
} RiceContext;

/* The least k with 2^k * count >= sum. It is at most 31, as no error is larger than 2^31. */
static inline int rice_parameter(const RiceContext *context) {
    int k = bit_length((uint64_t)context->sum) - bit_length((uint64_t)context->count);
    if (k < 0) return 0;
    return k + ((context->count << k) < context->sum);
}

static inline void rice_learn(RiceContext *context, int32_t error) {
    context->sum += magnitude(error);
    context->count++;
}

/* Returns the length of the code. */
static inline int rice_put(BitWriter *writer, uint32_t value, int k) {
    uint32_t quotient = value >> k;
    put_bits(writer, value - (quotient << k), k);
    if (quotient < RICE_ESCAPE) {
        put_bits(writer, 1, (int)quotient + 1);
        return k + (int)quotient + 1;
    }
    put_bits(writer, 0, RICE_ESCAPE);
    put_bits(writer, quotient, 32 - k);
    return RICE_ESCAPE + 32;
}

static inline uint32_t rice_get(BitReader *reader, int k, int32_t *length) {
    uint32_t low = get_bits(reader, k);
    int zeros = RICE_ESCAPE - bit_length(peek_bits(reader, RICE_ESCAPE));
    if (zeros < RICE_ESCAPE) {
        get_bits(reader, zeros + 1);
        *length = k + zeros + 1;
        return (uint32_t)zeros << k | low;
    }
    get_bits(reader, RICE_ESCAPE);
    *length = RICE_ESCAPE + 32;
    return get_bits(reader, 32 - k) << k | low;
}

#endif

/* Floats on no grid, from their integers and their low bits. leading_bits.c is the other way. */
#ifndef EZ_LEADING_BITS_H
#define EZ_LEADING_BITS_H

#include "coding/cursor.h"
#include "payload/grids.h"

/* A float has the exponent `base` + the width of its integer, and `significant` digits. */
typedef struct {
    int32_t base, significant;
} Leading;

EZ_INLINE int stored_bits(int width) { return width == 4 ? 23 : 52; }
EZ_INLINE int64_t top_exponent(int width) { return width == 4 ? 255 : 2047; }
EZ_INLINE int64_t exponent_of(uint64_t pattern, int width) {
    return (int64_t)(pattern >> stored_bits(width)) & top_exponent(width);
}

/* The digits that an integer of that width leaves. */
EZ_INLINE int32_t low_count(int32_t length, Leading leading) {
    return length > 0 && length < leading.significant ? leading.significant - length : 0;
}

/* Up to FLOAT_CHUNK of them. As a float, an integer has its sign, its width in the exponent and
 * its digits at the top; it has no more of those than the type holds. */
EZ_INLINE void join_leading(Leading leading, const int32_t *indices, int64_t count, int width,
                            LowBits *bits, uint8_t *floats) {
    const int unused = stored_bits(width) + 1 - leading.significant;
    const int32_t bias = (int32_t)top_exponent(width) / 2 - 1;
    const uint64_t raised = (uint64_t)(leading.base - bias) << stored_bits(width);
    int32_t counts[FLOAT_CHUNK], total = 0;
    for (int64_t i = 0; i < count; i++) {
        const float single = (float)indices[i];
        const double value = indices[i];
        const uint64_t pattern = load_bytes(width == 4 ? (void *)&single : (void *)&value, width);
        total += counts[i] = low_count((int32_t)exponent_of(pattern, width) - bias, leading);
        store_bytes(floats + i * width, indices[i] ? pattern + raised : 0, width);
    }
    /* Away from the end, no field needs a check of its own. */
    const int is_inside = (bits->position + total) / 8 + 8 <= bits->bytes.size;
    LowBits own = *bits;
    for (int64_t i = 0; i < count; i++) {
        const uint64_t low =
            is_inside ? take_low_bits_inside(&own, counts[i]) : take_low_bits(&own, counts[i]);
        store_bytes(floats + i * width, load_bytes(floats + i * width, width) | (low << unused),
                    width);
    }
    *bits = own;
}

#endif

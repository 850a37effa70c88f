/* Fields of 0 to 56 bits, end to end, lowest bit first. */
#include "native/kernel.h"

/* Fills `code`, which has exactly the room, or reads the fields from it. */
EZ_KERNEL ez_bitfields(int64_t reading, int64_t *values, const int32_t *widths, int64_t count,
                       uint8_t *code) {
    uint64_t pending = 0;
    int held = 0;
    for (int64_t i = 0; i < count; i++) {
        uint64_t mask = ((uint64_t)1 << widths[i]) - 1;
        if (reading) {
            for (; held < widths[i]; held += 8) pending |= (uint64_t)*code++ << held;
            values[i] = (int64_t)(pending & mask);
            pending >>= widths[i];
            held -= widths[i];
        } else {
            pending |= ((uint64_t)values[i] & mask) << held;
            for (held += widths[i]; held >= 8; held -= 8, pending >>= 8) *code++ = (uint8_t)pending;
        }
    }
    if (!reading && held) *code = (uint8_t)pending;
    return 0;
}

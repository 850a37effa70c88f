/* Moves XDF's samples, whose time stamps may be left out, to records of one size and back. */
#include <math.h>

#include "native/kernel.h"

#define STAMP_FIELDS 12 /* bytes: the flag, and the low and the high half of the stamp's error */

static double from_pattern(uint64_t pattern) {
    double value;
    return memcpy(&value, &pattern, 8), value;
}

/* The bit pattern of the stamp that is due. A NaN's would depend on the machine. */
static uint64_t due(uint64_t last, double period) {
    const double stamp = from_pattern(last) + period;
    return isfinite(stamp) ? load_bytes((const uint8_t *)&stamp, 8) : 0;
}

/* The samples must all be there. Returns their size. `last` is the pattern of the last stamp. */
EZ_KERNEL ez_stream_to_records(const uint8_t *samples, int64_t count, int64_t width, double period,
                               uint64_t *last, uint8_t *records) {
    const uint8_t *next = samples;
    for (; count; count--, next += width, records += STAMP_FIELDS + width) {
        const uint8_t flag = *next++;
        const uint64_t expected = due(*last, period);
        *last = flag ? load_bytes(next, 8) : expected;
        next += flag ? 8 : 0;
        const uint64_t error = *last - expected;
        store_bytes(records, flag, 4);
        store_bytes(records + 4, error, 4);
        store_bytes(records + 8, (error - (uint64_t)(int64_t)(int32_t)error) >> 32, 4);
        memcpy(records + STAMP_FIELDS, next, (size_t)width);
    }
    return next - samples;
}

/* The inverse. `samples` has as much room as the records take. */
EZ_KERNEL ez_stream_from_records(const uint8_t *records, int64_t count, int64_t width,
                                 double period, uint64_t *last, uint8_t *samples) {
    uint8_t *next = samples;
    for (; count; count--, next += width, records += STAMP_FIELDS + width) {
        const uint64_t low = (uint64_t)(int64_t)(int32_t)load_bytes(records + 4, 4);
        *last = due(*last, period) + low + (load_bytes(records + 8, 4) << 32);
        if ((*next++ = records[0])) store_bytes(next, *last, 8), next += 8;
        memcpy(next, records + STAMP_FIELDS, (size_t)width);
    }
    return next - samples;
}

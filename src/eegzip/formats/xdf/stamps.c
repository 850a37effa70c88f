/* Finds where XDF's samples end, and gives each its time stamp. */
#include "native/kernel.h"

/* Reads as many of `count` samples as lie wholly in `size` bytes. Returns their count, and leaves
   their size in `used`. The first of the `stamps` is given: it is that of the sample before. */
EZ_KERNEL ez_read_stamps(const uint8_t *samples, int64_t size, int64_t count, int64_t width,
                         double period, double *stamps, int64_t *used) {
    int64_t found = 0, at = 0;
    for (; found < count && at < size; found++) {
        const int64_t end = at + (samples[at] ? 9 : 1) + width;
        if (end > size) break;
        stamps[found + 1] = stamps[found] + period;
        if (samples[at]) memcpy(&stamps[found + 1], samples + at + 1, 8);
        at = end;
    }
    *used = at;
    return found;
}

#include <math.h>

#include "native/kernel.h"

#define LARGEST_LEVEL 536870912.0

/* Each level is the whole part of |value| * scale + rounding, with the value's sign. */
EZ_KERNEL ez_subband_quantize(const double *values, int64_t count, double scale, double rounding,
                              int32_t *levels) {
    for (int64_t i = 0; i < count; i++) {
        double size = fabs(values[i]) * scale + rounding;
        levels[i] = (int32_t)copysign(size < LARGEST_LEVEL ? size : LARGEST_LEVEL, values[i]);
    }
    return 0;
}

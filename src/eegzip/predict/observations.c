/* The terms of a weighted least-squares problem, in single or in double precision. */
#include "native/kernel.h"

/* Row i of `terms` is the `length` values from `starts[i]` on, each times its scale. */
#define WEIGH_TERMS(name, type)                                                                  \
    EZ_KERNEL name(const type *values, const int64_t *starts, int64_t count, const type *scales, \
                   int64_t length, type *restrict terms) {                                       \
        for (int64_t i = 0; i < count; i++)                                                      \
            for (int64_t t = 0; t < length; t++)                                                 \
                terms[i * length + t] = values[starts[i] + t] * scales[t];                       \
        return 0;                                                                                \
    }

WEIGH_TERMS(ez_weigh_singles, float)
WEIGH_TERMS(ez_weigh_doubles, double)

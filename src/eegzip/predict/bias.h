/* One step of bias cancellation. */
#ifndef EZ_BIAS_H
#define EZ_BIAS_H

#include "native/kernel.h"

enum { BIAS_SIGNS = 5, BIAS_CONTEXTS = 1 << BIAS_SIGNS };

typedef struct {
    int64_t sum[BIAS_CONTEXTS], count[BIAS_CONTEXTS];
} Bias;

/* Bit i - 1 is set where x[t - i] > x[t - i - 1]. `next` points at x[t]. */
static inline int32_t bias_context(const int32_t *next, int64_t t) {
    int32_t context = 0;
    for (int64_t i = 1; i <= BIAS_SIGNS && i < t; i++)
        context |= (next[-i] > next[-i - 1]) << (i - 1);
    return context;
}

/* The context's mean error, with halves rounded away from zero. */
static inline int32_t bias_mean(const Bias *bias, int32_t context) {
    int64_t sum = bias->sum[context], count = bias->count[context];
    return count ? (int32_t)((sum + (sum < 0 ? -count : count) / 2) / count) : 0;
}

static inline void bias_learn(Bias *bias, int32_t context, int32_t error) {
    bias->sum[context] += error;
    bias->count[context]++;
}

#endif

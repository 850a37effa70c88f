#include "predict/bias.h"

EZ_KERNEL ez_cancel_bias(const int32_t *samples, const int32_t *errors, int64_t start,
                         int64_t length, int32_t *contexts, int32_t *means) {
    Bias bias = {{0}, {0}};
    for (int64_t t = start; t < length; t++) {
        contexts[t] = bias_context(samples + t, t);
        means[t] = bias_mean(&bias, contexts[t]);
        bias_learn(&bias, contexts[t], errors[t]);
    }
    return 0;
}

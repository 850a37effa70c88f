#include "predict/autoregressive.h"

#include "predict/bias.h"

/* `coefficients` holds the first ones on entry and the last ones on return. */
EZ_KERNEL ez_ar_predict(double *coefficients, int64_t order, int64_t update, double step,
                        int64_t bits, const int32_t *samples, int64_t length,
                        int32_t *predictions) {
    Autoregression model;
    ar_start(&model, coefficients, order, update, step, bits);
    for (int64_t t = order; t < length; t++) {
        predictions[t] = ar_predict(&model, samples + t);
        ar_adapt(&model, samples + t, wrapping_sub(samples[t], predictions[t]), t);
    }
    memcpy(coefficients, model.coefficients, (size_t)order * sizeof(double));
    return 0;
}

/* Restores `samples` after the first ones from the `corrected` errors, which count in steps of
 * 2 max_error + 1. If `quantizing`, it finds those errors from the samples that are there. */
EZ_KERNEL ez_ar_restore(double *coefficients, int64_t order, int64_t update, double step,
                        int64_t bits, int64_t cancel_bias, int64_t max_error, int64_t quantizing,
                        int32_t *corrected, int32_t *samples, int64_t length, int32_t *predictions,
                        int32_t *contexts, int32_t *means) {
    const int32_t spacing = (int32_t)(2 * max_error + 1);
    Autoregression model;
    Bias bias = {{0}, {0}};
    ar_start(&model, coefficients, order, update, step, bits);
    for (int64_t t = order; t < length; t++) {
        predictions[t] = ar_predict(&model, samples + t);
        if (cancel_bias) {
            contexts[t] = bias_context(samples + t, t);
            means[t] = bias_mean(&bias, contexts[t]);
        }
        if (quantizing) {
            int64_t miss = (int64_t)samples[t] - wrapping_add(predictions[t], means[t]);
            corrected[t] = (int32_t)((miss + (miss < 0 ? -max_error : max_error)) / spacing);
        }
        int32_t error = wrapping_add(wrapping_mul(corrected[t], spacing), means[t]);
        if (cancel_bias) bias_learn(&bias, contexts[t], error);
        samples[t] = wrapping_add(predictions[t], error);
        ar_adapt(&model, samples + t, error, t);
    }
    memcpy(coefficients, model.coefficients, (size_t)order * sizeof(double));
    return 0;
}

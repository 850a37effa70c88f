/* One step of autoregressive prediction. Every operation is IEEE double, in the order written. */
#ifndef EZ_AUTOREGRESSIVE_H
#define EZ_AUTOREGRESSIVE_H

#include "native/kernel.h"

enum { AR_MAX_ORDER = 64 };
enum { AR_FIXED, AR_LMS };

typedef struct {
    int64_t order, update;
    double step, limit; /* predictions lie in -limit .. limit - 1 */
    double coefficients[AR_MAX_ORDER], gradient[AR_MAX_ORDER];
} Autoregression;

static inline void ar_start(Autoregression *model, const double *coefficients, int64_t order,
                            int64_t update, double step, int64_t bits) {
    memset(model, 0, sizeof *model);
    model->order = order;
    model->update = update;
    model->step = step;
    model->limit = (double)((int64_t)1 << (bits - 1));
    memcpy(model->coefficients, coefficients, (size_t)order * sizeof(double));
}

/* `next` points at the sample to predict; the `order` samples before it are read. */
static inline int32_t ar_predict(const Autoregression *model, const int32_t *next) {
    double sum = 0.0;
    for (int64_t i = 0; i < model->order; i++) sum += model->coefficients[i] * next[-1 - i];
    sum += 0.5;
    /* A diverged filter may give anything, NaN included; it must only cost bits. */
    if (!(sum >= -model->limit)) return (int32_t)-model->limit;
    if (sum >= model->limit) return (int32_t)(model->limit - 1.0);
    int64_t truncated = (int64_t)sum;
    return (int32_t)(truncated - ((double)truncated > sum));
}

/* Learn from the `error` made at `next`, which is sample number `t`, counted from 0. */
static inline void ar_adapt(Autoregression *model, const int32_t *next, int32_t error, int64_t t) {
    if (model->update == AR_LMS) {
        double rate = model->step * (2.0 / (double)(t + 1));
        for (int64_t i = 0; i < model->order; i++) {
            model->gradient[i] += (double)error * next[-1 - i];
            model->coefficients[i] += rate * model->gradient[i];
        }
    }
}

#endif

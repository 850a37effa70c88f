/* Forward selection of the earlier signals that a signal is predicted from. */
#include <math.h>

#include "native/kernel.h"

enum { BUNDLE = 256 };

/* What is left of the signals up to the target, once the chosen ones are taken out of them. */
typedef struct {
    double variance[BUNDLE], covariance[BUNDLE]; /* the latter with the target */
} Rest;

static int is_left(const double *gram, int64_t size, const Rest *rest, int64_t signal) {
    return rest->variance[signal] > gram[signal * size + signal] * 1e-9 + 1e-30;
}

/* The signal that takes most off the target's variance, or -1 if none takes `least_gain` of it. */
static int64_t best_reference(const double *gram, int64_t size, const Rest *rest, int64_t target,
                              double least_gain) {
    int64_t best = -1;
    double most = least_gain * rest->variance[target];
    for (int64_t i = 0; i < target && is_left(gram, size, rest, target); i++) {
        double square = rest->covariance[i] * rest->covariance[i];
        if (square > most * rest->variance[i] && is_left(gram, size, rest, i))
            best = i, most = square / rest->variance[i];
    }
    return best;
}

/* `chosen` is size x count and starts as -1. `factors` is scratch, count x size. */
EZ_KERNEL ez_choose_references(const double *gram, int64_t size, int64_t count,
                               const double *least_gains, double *factors, int32_t *chosen) {
    Rest rest;
    for (int64_t target = 1; target < size; target++) {
        for (int64_t i = 0; i <= target; i++)
            rest.variance[i] = gram[i * size + i], rest.covariance[i] = gram[target * size + i];
        for (int64_t k = 0, best; k < count; k++) {
            if ((best = best_reference(gram, size, &rest, target, least_gains[k])) < 0) break;
            chosen[target * count + k] = (int32_t)best;
            /* One step of a Cholesky factorization takes the choice out of everything else. */
            double *column = factors + k * size, scale = 1 / sqrt(rest.variance[best]);
            for (int64_t i = 0; i <= target; i++) column[i] = gram[best * size + i] * scale;
            for (const double *earlier = factors; earlier < column; earlier += size)
                for (int64_t i = 0; i <= target; i++)
                    column[i] -= earlier[best] * scale * earlier[i];
            for (int64_t i = 0; i <= target; i++) {
                rest.covariance[i] -= column[target] * column[i];
                rest.variance[i] -= column[i] * column[i];
            }
        }
    }
    return 0;
}

#include "predict/restarts.h"

#include <math.h>

/* Stored numbers lie closer together near -1 and 1, where a coefficient matters most. */
static double reflection_of(int32_t stored) {
    double u = (double)stored / REFLECTION_UNIT;
    return 2 * u / (1 + u * u);
}

typedef struct {
    double reflections[HEAD], backward[HEAD];
    int64_t stages;
} Lattice;

static int32_t lattice_prediction(const Lattice *lattice) {
    double sum = 0;
    for (int64_t m = 0; m < lattice->stages; m++)
        sum += lattice->reflections[m] * lattice->backward[m];
    return fabs(sum) < 0x1p30 ? (int32_t)(sum + copysign(0.5, sum)) : 0;
}

static void lattice_learn(Lattice *lattice, const Restart *restart, int32_t step) {
    double forward = step, backward = step;
    for (int64_t m = 0; m < lattice->stages; m++) {
        const double earlier = lattice->backward[m], reflection = lattice->reflections[m];
        lattice->backward[m] = backward;
        backward = earlier - reflection * forward;
        forward -= reflection * earlier;
    }
    lattice->backward[lattice->stages] = backward;
    lattice->reflections[lattice->stages] = reflection_of(restart->reflections[lattice->stages]);
    lattice->stages++;
}

void restart_errors(const Restart *restart, int32_t centre, const int32_t *row, int64_t length,
                    int32_t *errors) {
    Lattice lattice;
    lattice.stages = 0;
    errors[0] = wrapping_sub(row[0], centre);
    for (int64_t t = 1; t <= restart->order && t < length; t++) {
        const int32_t step = wrapping_sub(row[t], row[t - 1]);
        errors[t] = wrapping_sub(step, lattice_prediction(&lattice));
        lattice_learn(&lattice, restart, step);
    }
}

int64_t restart_steps(const Restart *restart, int32_t centre, uint64_t held, int64_t length,
                      int32_t *errors) {
    Lattice lattice;
    lattice.stages = 0;
    fill_start(errors, wrapping_add(centre, errors[0]));
    errors[0] = 0;
    for (int64_t t = 1; t <= restart->order && t < length; t++) {
        errors[t] = wrapping_add(errors[t], (held >> t) & 1 ? 0 : lattice_prediction(&lattice));
        lattice_learn(&lattice, restart, errors[t]);
    }
    return 1 + restart->order;
}

/* Burg's method, on `count` pieces of a signal's steps. Each stage sees the earlier ones as they
 * are stored. `forward` and `backward` both hold the pieces, time x pieces, and are used up. */
EZ_KERNEL ez_fit_lattice(double *forward, double *backward, int64_t length, int64_t count,
                         int32_t *reflections) {
    for (int64_t m = 0; m < HEAD - 2 && m + 1 < length; m++) {
        const int64_t size = (length - m - 1) * count;
        double products[4] = {0}, squares[4] = {0};
        forward += count;
        for (int64_t i = 0; i + 4 <= size; i += 4)
            for (int side = 0; side < 4; side++) {
                const double f = forward[i + side], b = backward[i + side];
                products[side] += f * b, squares[side] += f * f + b * b;
            }
        const double product = (products[0] + products[1]) + (products[2] + products[3]);
        const double square = (squares[0] + squares[1]) + (squares[2] + squares[3]);
        const double best = square > 0 ? 2 * product / square : 0;
        const double stored = rint(REFLECTION_UNIT * best / (1 + sqrt(fmax(1 - best * best, 0))));
        reflections[m] = (int32_t)fmax(fmin(stored, REFLECTION_UNIT - 1), 1 - REFLECTION_UNIT);
        const double reflection = reflection_of(reflections[m]);
        for (int64_t i = 0; i < size; i++) {
            const double f = forward[i], b = backward[i];
            forward[i] = f - reflection * b, backward[i] = b - reflection * f;
        }
    }
    return 0;
}

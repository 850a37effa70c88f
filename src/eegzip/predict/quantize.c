/* From least-squares problems to integer coefficients that are worth their bits.
 * A problem is the upper triangle of the Gram matrix of its terms, with the target last. */
#include <math.h>

#include "native/simd.h"

enum { MAX_SHIFT = 30 };
/* About what a coefficient costs more than a zero. */
#define COEFFICIENT_BITS 4.0
/* Errors are whole numbers, so a variance below this saves nothing more. */
#define LEAST_VARIANCE 0.02
#define LARGEST_COEFFICIENT 0x1p29
#define LN_2 0.6931471805599453

/* Cholesky's factor, in place. A term that the earlier ones leave nothing of gets zeros. */
EZ_INLINE void factorize(double *gram, int64_t size) {
    for (int64_t k = 0; k < size; k++) {
        double *restrict row = gram + k * size;
        double inverse = row[k] > 0 ? 1 / sqrt(row[k]) : 0;
        for (int64_t j = k; j < size; j++) row[j] *= inverse;
        for (int64_t i = k + 1; i < size; i++) {
            double *restrict later = gram + i * size, factor = row[i];
            for (int64_t j = i; factor != 0 && j < size; j++) later[j] -= factor * row[j];
        }
    }
}

typedef struct {
    double *factor; /* its last column has the targets */
    int64_t size;
    const uint8_t *is_level;
    double worthwhile; /* the least that a coefficient must take off the squared error */
} Problem;

/* Where one more bit on each active coefficient saves just as many bits of error. */
static int best_shift(Problem problem, int of_levels, double error_per_sample) {
    double spread = 0, active = 0;
    for (int64_t k = 0; k + 1 < problem.size; k++) {
        const double *row = problem.factor + k * problem.size, target = row[problem.size - 1];
        if (problem.is_level[k] == of_levels && target * target > 2 * problem.worthwhile)
            spread += row[k] * row[k], active++;
    }
    int shift = 0;
    double ratio = active ? spread / active / (12 * error_per_sample) : 0;
    for (; ratio > 2 && shift < MAX_SHIFT - 6; ratio /= 4) shift++;
    return shift;
}

/* From the last term to the first, where the earlier ones make up for each rounding (Babai's
 * nearest plane). One that would not pay for itself becomes zero, which also chooses the order. */
static void round_terms(Problem problem, int shift, int step_shift, int32_t *coefficients) {
    const int64_t size = problem.size;
    const double limit = LARGEST_COEFFICIENT / (1 << shift);
    double *targets = problem.factor + size - 1;
    for (int64_t k = size - 2; k >= 0; k--) {
        double pivot = problem.factor[k * size + k], target = targets[k * size];
        double units = 1 << (problem.is_level[k] ? shift : step_shift);
        double exact = pivot > 0 ? fmax(fmin(target / pivot, limit), -limit) : 0;
        double value = rint(exact * units) / units, left = target - value * pivot;
        if (!(target * target - left * left > problem.worthwhile)) value = 0;
        coefficients[k] = (int32_t)(value * units);
        for (int64_t i = 0; value != 0 && i < k; i++)
            targets[i * size] -= problem.factor[i * size + k] * value;
    }
}

/* The columns of `shifts`. */
enum { SHIFT, COARSE, WIDE, COLUMNS };

/* For signals of `length` samples, of which the fit has seen `observed`. `weights` is the sum of
 * each problem's observation weights, and `step_bits` the width of its largest step. */
EZ_INLINE int64_t quantize(double *grams, int64_t count, int64_t size, const uint8_t *is_level,
                           const double *weights, const int64_t *step_bits, double observed,
                           double length, int32_t *shifts, int32_t *coefficients) {
    /* A term also fits some of the noise in the observed samples, which the others do not share.
     * Adding the share d to the squared error costs length * d / (2 ln 2) bits. */
    double share = fmax(1 / observed - 1 / length, 0) + COEFFICIENT_BITS * 2 * LN_2 / length;
    for (int64_t r = 0; r < count; r++, grams += size * size, shifts += COLUMNS) {
        factorize(grams, size);
        double left = grams[size * size - 1], error = left * left + weights[r] * LEAST_VARIANCE;
        Problem problem = {grams, size, is_level, error * share};
        int step_shift = best_shift(problem, 0, error / length);
        int shift = best_shift(problem, 1, error / length);
        shift = shift > step_shift ? shift : step_shift;
        /* A 32-bit sum must hold the step times 2^shift. Giving up one bit keeps it fast. */
        int room = 30 - (int)step_bits[r], wide = step_shift > room + 1;
        if (!wide && shift > room) shift = room > 0 ? room : 0;
        step_shift = step_shift < shift ? step_shift : shift;
        round_terms(problem, shift, step_shift, coefficients + r * (size - 1));
        shifts[SHIFT] = shift, shifts[COARSE] = shift - step_shift, shifts[WIDE] = wide;
    }
    return 0;
}

EZ_EXPORT_FOR_EACH_PATH(quantize,
                        (double *grams, int64_t count, int64_t size, const uint8_t *is_level,
                         const double *weights, const int64_t *step_bits, double observed,
                         double length, int32_t *shifts, int32_t *coefficients),
                        (grams, count, size, is_level, weights, step_bits, observed, length, shifts,
                         coefficients))

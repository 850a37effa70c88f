/* Normalised LMS on a signal's steps, and Golomb-Rice codes whose k follows the errors. */
#include "coding/contexts.h"
#include "coding/rice.h"

enum { MAX_ORDER = 64 };

#define STEP_SIZE 0.0078125
#define LARGEST_STEP 1073741824.0

typedef struct {
    int64_t order;
    double *weights, steps[MAX_ORDER];
    double power; /* of the steps, smoothed */
    Activity activity;
    int64_t slow; /* 1,024 times the mean size of the errors */
} Model;

static int32_t predict(const Model *model) {
    double sum = 0.0;
    for (int64_t i = 0; i < model->order; i++) sum += model->weights[i] * model->steps[i];
    if (!(sum > -LARGEST_STEP && sum < LARGEST_STEP)) return 0;
    return (int32_t)(sum + (sum < 0 ? -0.5 : 0.5));
}

/* The thresholds between the values of k are powers of two, on s mixed with the slow mean. */
static int parameter(const Model *model) {
    int k = bit_length((uint64_t)(activity_now(&model->activity) * 18 + model->slow * 5 / 8) >> 10);
    return k < 31 ? k : 31;
}

static void learn(Model *model, int32_t step, int32_t error) {
    model->power += ((double)step * step - model->power) / 8;
    double rate = STEP_SIZE * error / (1.0 + model->power);
    rate /= (double)model->order;
    for (int64_t i = model->order - 1; i >= 0; i--) {
        model->weights[i] += rate * model->steps[i];
        model->steps[i] = i ? model->steps[i - 1] : step;
    }
    activity_learn(&model->activity, error);
    model->slow += 16 * (int64_t)magnitude(error) - model->slow / 64;
}

/* Codes signals x `length` samples, all but the first of each. `weights` is signals x `order`, and
 * is left as it ends. `details` is 3 x signals x `length`: errors, k and code lengths. Returns the
 * size of the code, or 0 or EZ_DAMAGED when decoding. */
EZ_KERNEL ez_live(int64_t decoding, int32_t *samples, int64_t signals, int64_t length,
                  double *weights, int64_t order, const int64_t *sizes, uint8_t *code, int64_t size,
                  int32_t *details) {
    BitWriter writer = {code, 0, 0, 0};
    BitReader reader = {code, size, 0, 0, 0};
    int32_t *errors = details, *ks = errors + signals * length, *lengths = ks + signals * length;
    for (int64_t signal = 0; signal < signals; signal++) {
        double expected = (double)sizes[signal];
        Model model = {order, weights + signal * order, {0}, 2 * expected * expected,
                       {{0}}, sizes[signal] << 10};
        for (int i = 0; i < ACTIVITY_ERRORS; i++) model.activity.sizes[i] = sizes[signal];
        for (int64_t t = signal * length + 1; t < (signal + 1) * length; t++) {
            int32_t prediction = wrapping_add(samples[t - 1], predict(&model));
            ks[t] = parameter(&model);
            if (decoding) {
                errors[t] = unzigzag(rice_get(&reader, ks[t], &lengths[t]));
                samples[t] = wrapping_add(prediction, errors[t]);
            } else {
                errors[t] = wrapping_sub(samples[t], prediction);
                lengths[t] = rice_put(&writer, zigzag(errors[t]), ks[t]);
            }
            learn(&model, wrapping_sub(samples[t], samples[t - 1]), errors[t]);
        }
    }
    return !decoding ? finish_bits(&writer) : bits_end_cleanly(&reader) ? 0 : EZ_DAMAGED;
}

#include "coding/rice.h"

#include "coding/contexts.h"

/* Returns the size of the code in bytes. */
EZ_KERNEL ez_rice_encode(const int32_t *errors, int64_t length, const int64_t *thresholds,
                         int64_t context_count, uint8_t *code, int64_t *activities,
                         int32_t *contexts, int32_t *ks, int32_t *lengths) {
    RiceContext states[MAX_CONTEXTS] = {{0, 0}};
    Activity activity = {{0}};
    BitWriter writer = {code, 0, 0, 0};
    for (int64_t t = 0; t < length; t++) {
        activities[t] = activity_now(&activity);
        contexts[t] = context_of(activities[t], thresholds, context_count);
        ks[t] = rice_parameter(&states[contexts[t]]);
        lengths[t] = rice_put(&writer, zigzag(errors[t]), ks[t]);
        rice_learn(&states[contexts[t]], errors[t]);
        activity_learn(&activity, errors[t]);
    }
    return finish_bits(&writer);
}

EZ_KERNEL ez_rice_decode(int32_t *errors, int64_t length, const int64_t *thresholds,
                         int64_t context_count, const uint8_t *code, int64_t size,
                         int64_t *activities, int32_t *contexts, int32_t *ks, int32_t *lengths) {
    RiceContext states[MAX_CONTEXTS] = {{0, 0}};
    Activity activity = {{0}};
    BitReader reader = {code, size, 0, 0, 0};
    for (int64_t t = 0; t < length; t++) {
        activities[t] = activity_now(&activity);
        contexts[t] = context_of(activities[t], thresholds, context_count);
        ks[t] = rice_parameter(&states[contexts[t]]);
        errors[t] = unzigzag(rice_get(&reader, ks[t], &lengths[t]));
        rice_learn(&states[contexts[t]], errors[t]);
        activity_learn(&activity, errors[t]);
    }
    return bits_end_cleanly(&reader) ? 0 : EZ_DAMAGED;
}

#include "coding/contexts.h"

EZ_KERNEL ez_activity(const int32_t *errors, int64_t length, int64_t *activities) {
    Activity activity = {{0}};
    for (int64_t t = 0; t < length; t++) {
        activities[t] = activity_now(&activity);
        activity_learn(&activity, errors[t]);
    }
    return 0;
}

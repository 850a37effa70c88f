/* The coding context: how large the last six errors were. */
#ifndef EZ_CONTEXTS_H
#define EZ_CONTEXTS_H

#include "native/kernel.h"

enum { MAX_CONTEXTS = 64, ACTIVITY_ERRORS = 6 };

/* The sizes of the last errors, newest first. */
typedef struct {
    int64_t sizes[ACTIVITY_ERRORS];
} Activity;

/* Four times s, which makes it a whole number. */
static inline int64_t activity_now(const Activity *activity) {
    const int64_t *e = activity->sizes;
    return 4 * (e[0] + e[1]) + 3 * (e[2] + e[3]) + 2 * (e[4] + e[5]);
}

static inline void activity_learn(Activity *activity, int32_t error) {
    for (int i = ACTIVITY_ERRORS - 1; i > 0; i--) activity->sizes[i] = activity->sizes[i - 1];
    activity->sizes[0] = magnitude(error);
}

/* The first and last of the `contexts + 1` thresholds only mark the range. */
static inline int32_t context_of(int64_t activity, const int64_t *thresholds, int64_t contexts) {
    int32_t context = 0;
    for (int64_t i = 1; i < contexts; i++) context += activity > thresholds[i];
    return context;
}

#endif

/* How a row gets through the two ends of a segment, where its filter lacks samples.
 *
 * Its first sample counts from its centre. The next `order` come from a lattice filter on its own
 * steps, which grows by one stage with each. Errors near either end are still larger than the
 * others, so their low bits are stored as they are. */
#ifndef EZ_RESTARTS_H
#define EZ_RESTARTS_H

#include "coding/cursor.h"
#include "predict/linear.h"

enum { HEAD = MAX_OWN, TAIL = MAX_LAGS, REFLECTION_UNIT = 128, MOST_LOW_BITS = 31 };

/* Python has the same. */
typedef struct {
    int32_t order, reflections[HEAD - 1];
    int32_t head_bits[HEAD]; /* for the first samples */
    int32_t tail_bits[TAIL]; /* for the last sample, the one before it, and so on */
} Restart;

/* Mends the first errors that `linear_errors` gave. */
void restart_errors(const Restart *restart, int32_t centre, const int32_t *row, int64_t length,
                    int32_t *errors);
/* Turns those back into steps, and fills the row's first margin. `held` is `held_bits` of its first
 * chunk. Returns how many samples that settles. */
int64_t restart_steps(const Restart *restart, int32_t centre, uint64_t held, int64_t length,
                      int32_t *errors);

/* How many low bits of the error at `t` stand apart. */
static inline int low_bits_at(const Restart *restart, int64_t length, int64_t t) {
    if (t < HEAD) return restart->head_bits[t];
    return length - t <= TAIL ? restart->tail_bits[length - 1 - t] : 0;
}

/* From the head on to the tail, for a loop over the places that may have low bits. */
static inline int64_t next_end_place(int64_t t, int64_t length, int64_t tail) {
    return t + 1 == HEAD ? greater(HEAD, length - tail) : t + 1;
}

#endif

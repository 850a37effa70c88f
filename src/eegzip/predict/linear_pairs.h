/* Two taps in one multiplication, for linear_vectors.h.
 *
 * Most rows stay within 16 bits of their first sample, and most weights fit 16 bits too. Such rows
 * have a short copy, in which two neighbouring samples fill one lane. The sums are the same. */
#include "native/vectors.h"
#include "predict/linear.h"

typedef struct {
    int64_t count, source_count; /* the count is -1 if a weight is too large */
    uint32_t constant;
    int64_t distances[MAX_TAPS];
    uint32_t weights[MAX_TAPS];                 /* of the earlier sample in the low half */
    const uint8_t *sources[1 + MAX_REFERENCES]; /* whether each row that it reads is still short */
} Pairs;

/* From the first `taps` taps of the task's filter. */
static void make_pairs(Pairs *pairs, const Task *task, int64_t taps) {
    const Filter *filter = &task->filter;
    int64_t count = 0, last_row = 1, open = 0;
    int fits = !filter->wide;
    pairs->constant = (uint32_t)filter->constant, pairs->source_count = 0;
    for (int64_t i = 0; i < taps; i++) {
        int64_t distance = filter->distances[i], row = -((MARGIN - distance) / task->stride);
        uint32_t weight = (uint32_t)filter->weights[i];
        fits &= filter->weights[i] == (int16_t)weight;
        pairs->constant += weight * (uint32_t)task->origin[row];
        if (row != last_row) pairs->sources[pairs->source_count++] = task->is_short + row;
        last_row = row;
        if (open && pairs->distances[count - 1] == distance) {
            pairs->weights[count - 1] |= weight & 0xFFFF;
            open = 0;
        } else {
            pairs->distances[count] = distance - 1, pairs->weights[count++] = weight << 16;
            open = 1;
        }
    }
    pairs->count = fits ? count : -1;
}

INLINE int can_use(const Pairs *pairs) {
    int is_short = pairs->count >= 0;
    for (int64_t i = 0; i < pairs->source_count; i++) is_short &= *pairs->sources[i];
    return is_short;
}

/* Brings the short copy of the task's samples `start:end` up to date. */
INLINE void shorten(const Task *task, int64_t start, int64_t end) {
    const int32_t origin = *task->origin, *restrict samples = task->samples;
    int16_t *restrict shorts = task->shorts;
    uint32_t spread = 0;
    if (!*task->is_short) return;
    for (int64_t t = start; t < end; t++) {
        uint32_t value = (uint32_t)samples[t] - (uint32_t)origin;
        shorts[t] = (int16_t)value;
        spread |= value + 0x8000;
    }
    *task->is_short = spread >> 16 == 0;
}

/* The sums for the CHUNK samples from `at` on. A load serves either even or odd samples. */
INLINE void sum_pairs(const Pairs *pairs, const int16_t *at, int32_t *sums) {
    enum { SPANS = 4, SPAN = 2 * WIDTH };
    for (int first = 0; first < CHUNK; first += SPANS * SPAN) {
        Words even[SPANS], odd[SPANS];
        UNROLLED for (int s = 0; s < SPANS; s++) even[s] = odd[s] =
            (Words)all((int32_t)pairs->constant);
        for (int64_t i = 0; i < pairs->count; i++) {
            const int16_t *source = at + first + pairs->distances[i];
            Ints weights = all((int32_t)pairs->weights[i]);
            __asm__("" : "+r"(source)); /* one address for all eight loads, not eight */
            __builtin_prefetch(source + 3 * CHUNK + 32 * (i & 1));
            UNROLLED for (int s = 0; s < SPANS; s++) {
                even[s] += (Words)pair_products(weights, load(source + s * SPAN));
                odd[s] += (Words)pair_products(weights, load(source + s * SPAN + 1));
            }
        }
        UNROLLED for (int s = 0; s < SPANS; s++)
            store_alternating(sums + first + s * SPAN, (Ints)even[s], (Ints)odd[s]);
    }
}

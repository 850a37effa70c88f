/* Two taps in one multiplication, for linear_vectors.h.
 *
 * Most rows stay within 16 bits of their first sample, and most weights fit 16 bits too. Such rows
 * have a short copy, in which two neighbouring samples fill one lane. The sums are the same. */
#include "native/vectors.h"
#include "predict/linear.h"

typedef struct {
    int64_t count, source_count; /* the count is -1 if a weight is too large */
    uint32_t constant;
    int32_t offsets[MAX_TAPS];
    uint32_t weights[MAX_TAPS];                 /* of the earlier sample in the low half */
    const uint8_t *sources[1 + MAX_REFERENCES]; /* whether each row that it reads is long by now */
} Pairs;

/* From the first `taps` taps of the filter of that `row`. */
static void make_pairs(Pairs *pairs, const Filter *filter, int64_t taps, const Rows *rows,
                       int64_t row) {
    int64_t count = 0, sources = 0, last_source = -1;
    uint32_t constant = (uint32_t)filter->constant, spread = 0, origin = 0;
    for (int64_t i = 0; i < taps; i++) {
        const int64_t source = row - filter->rows_back[i];
        if (source != last_source) {
            pairs->sources[sources++] = rows->is_long + (last_source = source);
            origin = (uint32_t)row_at(rows, source)[-1];
        }
        const int32_t offset = filter->offsets[i] - 1;
        const uint32_t later = (uint32_t)filter->weights[i];
        const int is_pair = i + 1 < taps && filter->offsets[i + 1] == offset;
        const uint32_t earlier = is_pair ? (uint32_t)filter->weights[++i] : 0;
        spread |= (later + 0x8000) | (earlier + 0x8000);
        constant += (later + earlier) * origin;
        pairs->offsets[count] = offset;
        pairs->weights[count++] = (later << 16) | (earlier & 0xFFFF);
    }
    pairs->constant = constant, pairs->source_count = sources;
    pairs->count = filter->wide || spread >> 16 ? -1 : count;
}

INLINE int can_use(const Pairs *pairs) {
    int is_long = pairs->count < 0;
    for (int64_t i = 0; i < pairs->source_count; i++) is_long |= *pairs->sources[i];
    return !is_long;
}

INLINE int16_t *shorts_at(const Rows *rows, int64_t row) {
    return rows->shorts + row * rows->stride;
}

/* Brings the short copy of the row's samples `start:end` up to date. */
INLINE void shorten(const Rows *rows, int64_t row, int64_t start, int64_t end) {
    const int32_t *restrict samples = row_at(rows, row), origin = samples[-1];
    int16_t *restrict shorts = shorts_at(rows, row);
    uint32_t spread = 0;
    if (rows->is_long[row]) return;
    for (int64_t t = start; t < end; t++) {
        uint32_t value = (uint32_t)samples[t] - (uint32_t)origin;
        shorts[t] = (int16_t)value;
        spread |= value + 0x8000;
    }
    rows->is_long[row] = spread >> 16 != 0;
}

/* The sums for the CHUNK samples from `at` on. A load serves either even or odd samples. */
INLINE void sum_pairs(const Pairs *pairs, const int16_t *at, int32_t *sums) {
    enum { SPANS = 4, SPAN = 2 * WIDTH };
    for (int first = 0; first < CHUNK; first += SPANS * SPAN) {
        Words even[SPANS], odd[SPANS];
        UNROLLED for (int s = 0; s < SPANS; s++) even[s] = odd[s] =
            (Words)all((int32_t)pairs->constant);
        for (int64_t i = 0; i < pairs->count; i++) {
            const int16_t *source = at + first + pairs->offsets[i];
            Ints weights = all((int32_t)pairs->weights[i]);
            __asm__("" : "+r"(source)); /* one address for all eight loads, not eight */
            UNROLLED for (int s = 0; s < SPANS; s++) {
                even[s] += (Words)pair_products(weights, load(source + s * SPAN));
                odd[s] += (Words)pair_products(weights, load(source + s * SPAN + 1));
            }
        }
        UNROLLED for (int s = 0; s < SPANS; s++)
            store_alternating(sums + first + s * SPAN, (Ints)even[s], (Ints)odd[s]);
    }
}

/* The encoder: for each span, the tree with the least distortion + lambda * rate.
 * No decoder repeats this arithmetic, so its rounding need not be portable. */
#include <math.h>

#include "methods/mmp/stream.h"
#include "native/simd.h"

enum { BATCH = 128 }; /* of entries whose lower bounds are taken in one vector loop */

typedef struct {
    Stream *stream;
    float lambda;
    float allowed; /* for the plain rule: the squared error per sample. Otherwise negative. */
    int64_t simd;
} Search;

typedef struct {
    Node leaf;
    float cost, error;
} Choice;

static float price(const Search *search, const BitModel *model, int bit) {
    float chance = (float)(RANGE_HALF + (bit ? model->lean : -model->lean)) / (2 * RANGE_HALF);
    return -search->lambda * log2f(chance);
}

/* The two loops that take the time, compiled for each instruction set. */
#define LOOPS(suffix, target)                                                                      \
    /* No entry's cost can be lower than that of its quarters' means. Counts those below `bar`. */ \
    target static int bound_entries##suffix(const Dictionary *from, int first, const float *parts, \
                                            float share, float lambda, float bar,                  \
                                            float *restrict bounds) {                              \
        int hopeful = 0;                                                                           \
        for (int i = 0; i < BATCH; i++) {                                                          \
            float sum = 0;                                                                         \
            for (int part = 0; part < PARTS; part++) {                                             \
                float miss = parts[part] - from->parts[part][first + i];                           \
                sum += miss * miss;                                                                \
            }                                                                                      \
            bounds[i] = sum * share + lambda * from->rarities[first + i];                          \
            hopeful += bounds[i] < bar;                                                            \
        }                                                                                          \
        return hopeful;                                                                            \
    }                                                                                              \
    target static void add_misses##suffix(const int32_t *sources, float goal, const float *shifts, \
                                          float *restrict errors) {                                \
        for (int i = 0; i < REACH; i++) {                                                          \
            float miss = (float)sources[i] + shifts[i] - goal;                                     \
            errors[i] += miss * miss;                                                              \
        }                                                                                          \
    }

LOOPS(, )
#if EZ_HAS_AVX2
LOOPS(_avx2, EZ_AVX2)
#endif

static void match_entry(const Search *search, int scale, const float *goal, const int32_t *at,
                        float fee, Choice *best) {
    const Dictionaries *all = &search->stream->dictionaries;
    const Dictionary *dictionary = &all->at[scale];
    int length = 1 << scale;
    float pattern[SPAN], parts[PARTS] = {0}, bounds[BATCH];
    for (int i = 0; i < length; i++) parts[i * PARTS >> scale] += pattern[i] = goal[i] - (float)at[-1];
    fee += search->lambda * log2f((float)dictionary->counts[1]);
    float share = length > PARTS ? (float)PARTS / (float)length : 1;
    for (int first = 0; first < dictionary->size; first += BATCH) {
        if (!EZ_CHOOSE(search->simd, bound_entries)(dictionary, first, parts, share, search->lambda,
                                                    best->cost - fee, bounds))
            continue;
        for (int entry = first; entry < first + BATCH && entry < dictionary->size; entry++) {
            if (bounds[entry - first] + fee >= best->cost) continue;
            const int16_t *values = mmp_entry(all, scale, entry);
            float rate = fee + search->lambda * dictionary->rarities[entry], error = 0;
            for (int i = 0; i < length && rate + error < best->cost; i++)
                error += (pattern[i] - values[i]) * (pattern[i] - values[i]);
            if (rate + error < best->cost) *best = (Choice){{0, 0, entry}, rate + error, error};
        }
    }
}

static float price_lag(const Search *search, const Odds *odds, Context context, int32_t lag) {
    uint32_t distance = magnitude(lag - context.lag);
    float cost = price(search, &odds->same[context.kind], !distance);
    if (!distance) return cost;
    cost += price(search, &odds->near[context.kind], distance <= NEAR);
    if (distance <= NEAR) {
        for (uint32_t step = 0; step < distance && step < NEAR - 1; step++)
            cost += price(search, &odds->step[step], step + 1 < distance);
        return cost + search->lambda;
    }
    for (int node = (REACH + lag - 1) >> (LAG_BITS - COARSE_BITS); node > 1; node /= 2)
        cost += price(search, &odds->coarse[node / 2], node & 1);
    return cost + search->lambda * (LAG_BITS - COARSE_BITS);
}

static void match_copy(const Search *search, int scale, const float *goal, const int32_t *at,
                       Context context, float fee, Choice *best) {
    float errors[REACH] = {0}, shifts[REACH];
    for (int i = 0; i < REACH; i++) shifts[i] = (float)mmp_rise(at, REACH - i);
    for (int i = 0; i < 1 << scale; i++)
        EZ_CHOOSE(search->simd, add_misses)(at - REACH + i, goal[i], shifts, errors);
    for (int32_t lag = 1 << scale; lag <= REACH; lag++) {
        float error = errors[REACH - lag];
        int is_far = magnitude(lag - context.lag) > NEAR;
        if (fee + error + search->lambda * (float)(is_far * (LAG_BITS - COARSE_BITS)) >= best->cost) continue;
        float cost = fee + error + price_lag(search, &search->stream->odds[scale], context, lag);
        if (cost < best->cost) *best = (Choice){{0, lag, 0}, cost, error};
    }
}

/* Chooses a node's subtree, leaves its values at `at`, and returns its cost. */
static float prune(const Search *search, int number, int scale, const float *goal, int32_t *at,
                   Context *context) {
    Stream *stream = search->stream;
    const Odds *odds = &stream->odds[scale];
    Context before = *context;
    Choice best = {{0, 0, 0}, INFINITY, 0};
    float fee = scale ? price(search, &odds->split[before.kind], 0) : 0;
    if (scale && stream->may_copy) {
        match_copy(search, scale, goal, at, before, fee + price(search, &odds->copy[before.kind], 1), &best);
        fee += price(search, &odds->copy[before.kind], 0);
    }
    match_entry(search, scale, goal, at, fee, &best);
    int is_plain = search->allowed >= 0;
    if (is_plain && scale && best.error > search->allowed * (float)(1 << scale)) best.cost = INFINITY;
    float split = scale ? price(search, &odds->split[before.kind], 1) : INFINITY;
    /* Two leaves hardly take under four bits, which spares most of the tree. */
    if (is_plain ? best.cost == INFINITY : split + 4 * search->lambda < best.cost) {
        int half = 1 << (scale - 1);
        split += prune(search, 2 * number, scale - 1, goal, at, context);
        if (split < best.cost) split += prune(search, 2 * number + 1, scale - 1, goal + half, at + half, context);
        if (split < best.cost) {
            stream->tree[number].split = 1;
            return split;
        }
    }
    stream->tree[number] = best.leaf;
    *context = before;
    mmp_place(stream, &best.leaf, scale, at, context);
    return best.cost;
}

/* With `plain`, `setting` is the squared error allowed per sample; otherwise it is lambda. The
 * rest is as in ez_mmp_decode. Returns the size of the code. */
EZ_KERNEL ez_mmp_encode(int64_t simd, int64_t *space, int64_t range, int64_t may_copy,
                        int32_t *values, int64_t spans, uint8_t *code, int64_t size,
                        const float *goals, double setting, int64_t plain) {
    Stream *stream = (Stream *)space;
    Search search = {stream, plain ? 0 : (float)setting, plain ? (float)setting : -1, simd};
    mmp_start(stream, range_start(code, size, 0), range, may_copy);
    for (int64_t start = 0; start < spans * SPAN; start += SPAN) {
        Context context = stream->context;
        prune(&search, 1, TOP, goals + start, values + MARGIN + start, &context);
        mmp_code_span(stream, values + MARGIN + start);
    }
    return range_finish(&stream->coder);
}

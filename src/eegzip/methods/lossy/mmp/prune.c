/* The encoder: for each span, the tree with the least distortion + lambda * rate.
 * No decoder repeats this arithmetic, so its rounding need not be portable. */
#include <math.h>

#include "methods/lossy/mmp/stream.h"
#include "native/simd.h"

enum { BATCH = 128 }; /* of entries whose lower bounds are taken in one vector loop */

typedef struct {
    Stream *stream;
    float lambda;
    float allowed; /* for the plain rule: the squared error per sample. Otherwise negative. */
    int64_t path;
    float far_fees[TOP + 1][REACH]; /* for this span, the longest lag first */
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
    /* Adds each lag's squared error to its fee, the longest lag first. Returns the least sum. */  \
    target static float cost_copies##suffix(const int32_t *at, const float *goal, int length,      \
                                            const float *fees, float *restrict costs) {            \
        float rises[REACH];                                                                        \
        memcpy(costs, fees, sizeof rises);                                                         \
        for (int i = 0; i < REACH; i++) rises[i] = (float)mmp_rise(at, REACH - i);                 \
        for (int t = 0; t < length; t += 2)                                                        \
            for (int i = 0; i < REACH; i++) {                                                      \
                float first = (float)at[t + i - REACH] + rises[i] - goal[t];                       \
                float second = (float)at[t + i - REACH + 1] + rises[i] - goal[t + 1];              \
                costs[i] += first * first + second * second;                                       \
            }                                                                                      \
        int32_t least = INT32_MAX, bits; /* floats that are not negative order as their bits do */ \
        for (int i = 0; i <= REACH - length; i++) {                                                \
            memcpy(&bits, &costs[i], sizeof bits);                                                 \
            least = bits < least ? bits : least;                                                   \
        }                                                                                          \
        memcpy(rises, &least, sizeof least);                                                       \
        return rises[0];                                                                           \
    }

LOOPS(, )
#if EZ_HAS_AVX2
LOOPS(_avx2, EZ_TARGET_AVX2)
#endif
#if EZ_HAS_128
LOOPS(_128, EZ_TARGET_128)
#endif

static void match_entry(const Search *search, int scale, const float *goal, const int32_t *at,
                        float fee, Choice *best) {
    const Dictionaries *all = &search->stream->dictionaries;
    const Dictionary *dictionary = &all->at[scale];
    int length = 1 << scale;
    float pattern[SPAN], parts[PARTS] = {0}, bounds[BATCH];
    for (int i = 0; i < length; i++)
        parts[i * PARTS >> scale] += pattern[i] = goal[i] - (float)at[-1];
    fee += search->lambda * log2f((float)dictionary->counts[1]);
    float share = length > PARTS ? (float)PARTS / (float)length : 1;
    for (int first = 0; first < dictionary->size; first += BATCH) {
        if (!EZ_CHOOSE(search->path, bound_entries)(dictionary, first, parts, share, search->lambda,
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

static void price_far_lags(Search *search, int scale) {
    const BitModel *models = search->stream->odds[scale].coarse;
    float fees[2 << COARSE_BITS] = {0, search->lambda * (LAG_BITS - COARSE_BITS)};
    for (int node = 2; node < 2 << COARSE_BITS; node++)
        fees[node] = fees[node / 2] + price(search, &models[node / 2], node & 1);
    for (int i = 0; i < REACH; i++)
        search->far_fees[scale][i] = fees[(2 * REACH - 1 - i) >> (LAG_BITS - COARSE_BITS)];
}

static void offer_copy(const float *costs, const float *far_fees, int32_t lag, float fee,
                       Choice *best) {
    float error = costs[REACH - lag] - far_fees[REACH - lag];
    if (fee + error < best->cost) *best = (Choice){{0, lag, 0}, fee + error, error};
}

static void match_copy(const Search *search, int scale, const float *goal, const int32_t *at,
                       Context context, float fee, Choice *best) {
    const Odds *odds = &search->stream->odds[scale];
    const float *far_fees = search->far_fees[scale];
    float costs[REACH];
    float least = EZ_CHOOSE(search->path, cost_copies)(at, goal, 1 << scale, far_fees, costs);
    if (context.lag >= 1 << scale)
        offer_copy(costs, far_fees, context.lag, fee + price(search, &odds->same[context.kind], 1),
                   best);
    fee += price(search, &odds->same[context.kind], 0);
    float near = fee + price(search, &odds->near[context.kind], 1) + search->lambda;
    for (int step = 1; step <= NEAR; step++) {
        float last = step < NEAR ? price(search, &odds->step[step - 1], 0) : 0;
        for (int32_t lag = context.lag - step; lag <= context.lag + step; lag += 2 * step)
            if (lag >= 1 << scale && lag <= REACH)
                offer_copy(costs, far_fees, lag, near + last, best);
        near += step < NEAR ? price(search, &odds->step[step - 1], 1) : 0;
    }
    fee += price(search, &odds->near[context.kind], 0);
    for (int i = 0; i <= REACH - (1 << scale) && fee + least < best->cost; i++)
        if (costs[i] == least) {
            offer_copy(costs, far_fees, REACH - i, fee + far_fees[i], best);
            break;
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
        match_copy(search, scale, goal, at, before,
                   fee + price(search, &odds->copy[before.kind], 1), &best);
        fee += price(search, &odds->copy[before.kind], 0);
    }
    match_entry(search, scale, goal, at, fee, &best);
    int is_plain = search->allowed >= 0;
    if (is_plain && scale && best.error > search->allowed * (float)(1 << scale))
        best.cost = INFINITY;
    float split = scale ? price(search, &odds->split[before.kind], 1) : INFINITY;
    /* Two leaves hardly take under four bits, which spares most of the tree. */
    if (is_plain ? best.cost == INFINITY : split + 4 * search->lambda < best.cost) {
        int half = 1 << (scale - 1);
        split += prune(search, 2 * number, scale - 1, goal, at, context);
        if (split < best.cost)
            split += prune(search, 2 * number + 1, scale - 1, goal + half, at + half, context);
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

/* With `plain`, a span's setting is the squared error allowed per sample; otherwise it is lambda.
 * The rest is as in ez_mmp_decode. Returns the size of the code. */
EZ_KERNEL ez_mmp_encode(int64_t path, int64_t *space, int64_t range, int64_t may_copy,
                        int32_t *values, int64_t spans, uint8_t *code, int64_t size,
                        const float *goals, const float *settings, int64_t plain) {
    Stream *stream = (Stream *)space;
    Search search = {stream, 0, -1, path, {{0}}};
    mmp_start(stream, range_start(code, size, 0), range, may_copy);
    for (int64_t start = 0; start < spans * SPAN; start += SPAN) {
        Context context = stream->context;
        *(plain ? &search.allowed : &search.lambda) = settings[start / SPAN];
        for (int scale = 1; scale <= TOP; scale++) price_far_lags(&search, scale);
        prune(&search, 1, TOP, goals + start, values + MARGIN + start, &context);
        mmp_code_span(stream, values + MARGIN + start);
    }
    return range_finish(&stream->coder);
}

/* What the encoder and the decoder do alike: code a span's tree, and turn it into values. */
#ifndef EZ_MMP_STREAM_H
#define EZ_MMP_STREAM_H

#include "methods/lossy/mmp/dictionary.h"

enum {
    LAG_BITS = 10,
    REACH = 1 << LAG_BITS, /* the displacement dictionary is the last 16 spans */
    MARGIN = REACH + 2,    /* of zeros before the first value */
    NEAR = 4,              /* lags this close to the last one have short codes */
    COARSE_BITS = 5,       /* of any other lag, these are modelled */
    LEAVES = 6,            /* kinds of leaf before a node: copied or not; long, middling or short */
};

/* Node 1 is the span, and node n has the halves 2n and 2n + 1. A leaf with a lag is a copy. */
typedef struct {
    int split;
    int32_t lag, entry;
} Node;

/* What the leaves so far leave behind. */
typedef struct {
    int32_t lag;
    int kind;
} Context;

typedef struct {
    BitModel split[LEAVES], copy[LEAVES], same[LEAVES], near[LEAVES];
    BitModel step[NEAR - 1], coarse[1 << COARSE_BITS];
} Odds;

typedef struct {
    RangeCoder coder;
    Dictionaries dictionaries;
    Odds odds[TOP + 1];
    Node tree[2 * SPAN];
    Context context;
    int32_t range, may_copy;
} Stream;

/* A copy is raised by as much as the last two values lie above those before its source. */
static inline int32_t mmp_rise(const int32_t *at, int32_t lag) {
    return (at[-1] + at[-2] - at[-1 - lag] - at[-2 - lag]) / 2;
}

/* `stream` must be zeroed. */
void mmp_start(Stream *stream, RangeCoder coder, int64_t range, int64_t may_copy);
/* Writes a leaf's values to `at`, and moves `context` on. */
void mmp_place(const Stream *stream, const Node *leaf, int scale, int32_t *at, Context *context);
/* Writes or reads `tree`, and puts SPAN values at `at`. Returns 0 or EZ_DAMAGED. */
int mmp_code_span(Stream *stream, int32_t *at);

#endif

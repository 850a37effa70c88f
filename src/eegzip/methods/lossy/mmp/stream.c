#include "methods/lossy/mmp/stream.h"

#include "coding/magnitudes.h"

void mmp_start(Stream *stream, RangeCoder coder, int64_t range, int64_t may_copy) {
    stream->coder = coder;
    stream->range = (int32_t)range;
    stream->may_copy = may_copy != 0;
    stream->context.lag = SPAN;
    mmp_seed(&stream->dictionaries, stream->range);
}

void mmp_place(const Stream *stream, const Node *leaf, int scale, int32_t *at, Context *context) {
    const int16_t *entry = mmp_entry(&stream->dictionaries, scale, leaf->entry);
    int32_t level =
        leaf->lag ? mmp_rise(at, leaf->lag) : at[-1]; /* patterns go on from the last value */
    for (int i = 0; i < 1 << scale; i++) {
        int32_t value = level + (leaf->lag ? at[i - leaf->lag] : entry[i]);
        at[i] = value < 0 ? 0 : value > stream->range ? stream->range : value;
    }
    context->lag = leaf->lag ? leaf->lag : context->lag;
    context->kind = (leaf->lag ? 3 : 0) + (scale < 4) + (scale < 2);
}

static int32_t code_lag(RangeCoder *coder, Odds *odds, Context context, int32_t lag) {
    uint32_t distance = magnitude(lag - context.lag);
    if (range_bit(coder, &odds->same[context.kind], !distance)) return context.lag;
    if (range_bit(coder, &odds->near[context.kind], distance <= NEAR)) {
        int32_t step = 1 + (int32_t)range_unary(coder, odds->step, distance - 1, NEAR - 1);
        return context.lag + (range_raw(coder, lag < context.lag, 1) ? -step : step);
    }
    uint32_t known = 1, wanted = (uint32_t)lag - 1;
    for (int place = LAG_BITS - 1; place >= LAG_BITS - COARSE_BITS; place--)
        known = known << 1 | (uint32_t)range_bit(coder, &odds->coarse[known], wanted >> place & 1);
    known = known << (LAG_BITS - COARSE_BITS) | range_raw(coder, wanted, LAG_BITS - COARSE_BITS);
    return (int32_t)(known - REACH) + 1;
}

static int code_node(Stream *stream, int number, int scale, int32_t *at) {
    RangeCoder *coder = &stream->coder;
    Node *node = &stream->tree[number];
    Odds *odds = &stream->odds[scale];
    Context context = stream->context;
    node->split = scale && range_bit(coder, &odds->split[context.kind], node->split);
    if (node->split)
        return code_node(stream, 2 * number, scale - 1, at) ||
               code_node(stream, 2 * number + 1, scale - 1, at + (1 << (scale - 1)));
    if (scale && stream->may_copy && range_bit(coder, &odds->copy[context.kind], node->lag != 0)) {
        node->lag = code_lag(coder, odds, context, node->lag);
        if (node->lag < 1 << scale || node->lag > REACH) return 1;
    } else {
        node->lag = 0;
        node->entry = mmp_code_entry(coder, &stream->dictionaries.at[scale], node->entry);
    }
    mmp_place(stream, node, scale, at, &stream->context);
    return 0;
}

/* Entries are made only once a span is final, so pruning never has one to withdraw. */
static void learn_node(Stream *stream, int number, int scale, const int32_t *at) {
    if (!stream->tree[number].split) return;
    learn_node(stream, 2 * number, scale - 1, at);
    learn_node(stream, 2 * number + 1, scale - 1, at + (1 << (scale - 1)));
    int32_t pattern[SPAN];
    for (int i = 0; i < 1 << scale; i++) pattern[i] = at[i] - at[-1];
    mmp_learn(&stream->dictionaries, scale, pattern);
}

int mmp_code_span(Stream *stream, int32_t *at) {
    if (code_node(stream, 1, TOP, at)) return EZ_DAMAGED;
    learn_node(stream, 1, TOP, at);
    return 0;
}

EZ_KERNEL ez_mmp_stream_size(void) { return sizeof(Stream); }

/* `space` is zeroed and holds a Stream, and `values` begin with the MARGIN. `spent` gets about the
 * bits of each span. Returns 0 or EZ_DAMAGED. */
EZ_KERNEL ez_mmp_decode(int64_t *space, int64_t range, int64_t may_copy, int32_t *values,
                        int64_t spans, uint8_t *code, int64_t size, int32_t *spent) {
    Stream *stream = (Stream *)space;
    mmp_start(stream, range_start(code, size, 1), range, may_copy);
    for (int64_t span = 0; span < spans; span++) {
        int64_t start = stream->coder.next;
        if (mmp_code_span(stream, values + MARGIN + span * SPAN)) return EZ_DAMAGED;
        if (stream->coder.next > size + 4) return EZ_DAMAGED;
        spent[span] = 8 * (int32_t)(stream->coder.next - start);
    }
    return 0;
}

/* Signals whose last few steps say more than their scale does: coarse ones, and periodic ones.
 *
 * Each step is a few binary decisions. The chance of one comes from the sum of a weight for each
 * of several contexts, and those weights learn from it. One context is what followed when the
 * same steps last came; once that has been right for long, it alone decides. */
#include "coding/patterns.h"

#include "coding/range.h"

enum { CONTEXTS = 6, SLOT_BITS = 16, PLACE_BITS = 16 };
enum { TRUSTED_FROM = 48, LONGEST_MATCH = 1 << 16, WIDEST = 32 };
/* Weights count 256ths of a bit. */
enum { LARGEST_WEIGHT = 2047, LARGEST_SUM = 15 * 256, MOST_SEEN = 63 };
enum { ZERO_NODE, SIGN_NODE, WIDTH_NODE };
#define HASH 0x2F0B4C47u

typedef struct {
    int16_t weight, seen;
} Slot;

/* It starts as zeros. */
typedef struct {
    Slot slots[CONTEXTS][1 << SLOT_BITS];
    int32_t places[1 << PLACE_BITS]; /* where the steps with this hash last ended */
    BitModel trusted[2][18];
} Model;
_Static_assert(sizeof(Model) == 4 * PATTERN_WORDS, "the callers' memory must fit");

static uint32_t mix(uint32_t hash, uint32_t value) {
    hash = (hash + value + 1) * HASH;
    return hash ^ (hash >> 15);
}

/* 65536 / (1 + 2^(-sum / 256)), with the power taken as straight within each octave. */
static uint32_t chance_of(int32_t sum) {
    uint32_t size = magnitude(sum) < LARGEST_SUM ? magnitude(sum) : LARGEST_SUM;
    uint32_t rarer = (1u << 24) / (256 + ((256 + size % 256) << (size / 256)));
    return sum < 0 ? rarer : 65536 - rarer;
}

static int code_bit(RangeCoder *coder, Model *model, const uint32_t *contexts, uint32_t node,
                    int bit) {
    Slot *slots[CONTEXTS];
    int32_t sum = 0;
    for (int i = 0; i < CONTEXTS; i++) {
        slots[i] = &model->slots[i][(contexts[i] + node) % (1 << SLOT_BITS)];
        sum += slots[i]->weight;
    }
    uint32_t chance = chance_of(sum);
    bit = range_bit_with(coder, chance, bit);
    int32_t error = 65536 * bit - (int32_t)chance;
    for (int i = 0; i < CONTEXTS; i++) {
        int32_t seen = slots[i]->seen, rate = (256 >> (bit_length((uint64_t)seen) / 2)) + 8;
        int32_t weight = slots[i]->weight + ((error * rate + 32768) >> 16);
        weight = weight > LARGEST_WEIGHT ? LARGEST_WEIGHT : weight;
        slots[i]->weight = (int16_t)(weight < -LARGEST_WEIGHT ? -LARGEST_WEIGHT : weight);
        slots[i]->seen = (int16_t)(seen + (seen < MOST_SEEN));
    }
    return bit;
}

/* Whether it is zero; its sign; its width, one bit at a time; and its digits. */
static int32_t code_step(RangeCoder *coder, Model *model, const uint32_t *contexts, int32_t step) {
    if (!code_bit(coder, model, contexts, ZERO_NODE, step != 0)) return 0;
    uint32_t negative = (uint32_t)code_bit(coder, model, contexts, SIGN_NODE, step < 0);
    uint32_t size = magnitude(step), known = 1, width = 1;
    while (width < WIDEST &&
           code_bit(coder, model, contexts, WIDTH_NODE + 2 * (width - 1) + negative,
                    (size >> width) != 0))
        width++;
    for (uint32_t place = width - 1; place--;) {
        uint32_t node = mix(2 * width + negative, known);
        known = 2 * known + (uint32_t)code_bit(coder, model, contexts, node, (size >> place) & 1);
    }
    return (int32_t)(negative ? 0u - known : known);
}

/* A step before the first is 0, and the first is the sample itself. */
static int32_t step_at(const int32_t *signal, int64_t t) {
    return t < 0 ? 0 : wrapping_sub(signal[t], t ? signal[t - 1] : 0);
}

/* Encodes `signal` and returns the size of the code, or decodes into it and returns 0. */
EZ_KERNEL ez_patterns(int64_t decoding, int32_t *signal, int64_t length, uint8_t *code,
                      int64_t size, int32_t *memory) {
    RangeCoder coder = range_start(code, size, (int)decoding);
    Model *model = (Model *)memory;
    uint64_t history = 0;            /* the last 16 steps, in four bits each */
    uint32_t rolling = 0, still = 0; /* a hash of the last 16 steps; zero steps in a row */
    int64_t match = -1, matched = 0; /* the place whose step is expected; how long that was right */
    for (int64_t t = 0; t < length; t++) {
        int32_t step = decoding ? 0 : step_at(signal, t), expected = step_at(signal, match);
        int32_t last = t ? signal[t - 1] : 0;
        int level = bit_length((uint64_t)matched);
        if (matched >= TRUSTED_FROM &&
            range_bit(&coder, &model->trusted[expected != 0][level], step == expected)) {
            step = expected;
        } else {
            uint32_t trust = matched >= TRUSTED_FROM ? 0 : (uint32_t)level + 1;
            uint32_t contexts[CONTEXTS] = {
                mix((uint32_t)history & 0xF, (uint32_t)bit_length(still) << 4),
                mix(1, (uint32_t)history & 0xFF),
                mix(2, (uint32_t)history & 0xFFFF),
                mix(mix(3, (uint32_t)history), (uint32_t)(history >> 32) & 0xFFFF),
                mix(mix(4, (uint32_t)last), (uint32_t)history & 0xFF),
                mix(mix(5, (uint32_t)expected), trust),
            };
            step = code_step(&coder, model, contexts, step);
        }
        if (decoding) signal[t] = wrapping_add(last, step);
        uint32_t token = zigzag(step);
        history = (history << 4) | (token < 9 ? token : 9 + (token & 1) + (token > 16 ? 2u : 0));
        still = step ? 0 : still + 1;
        rolling = (rolling << 2) + token * HASH;
        int32_t *place = &model->places[(rolling * HASH) >> (32 - PLACE_BITS)];
        matched = step != expected ? 0 : matched + (matched < LONGEST_MATCH);
        match = matched && match >= 0 ? match + 1 : *place ? *place : -1;
        *place = (int32_t)t + 1;
    }
    return decoding ? 0 : range_finish(&coder);
}

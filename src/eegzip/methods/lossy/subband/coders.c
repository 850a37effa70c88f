/* The three coders of quantized coefficients. Each encodes `levels` and returns the size of the
 * code, or decodes into zeroed `levels` and returns 0 or EZ_DAMAGED. When decoding, `spent` gets
 * about the bits that each level took. */
#include "coding/magnitudes.h"
#include "coding/rice.h"

enum { BANDS = 32 };

/* ---- By context: a level's expected size picks the probabilities. ---- */

/* Contexts are half octaves from 2^-5. Those past the last shift their levels down. */
enum { FIRST_CONTEXT_BITS = (1023 - 5) * 2, CONTEXTS = 14, LONGEST_UNARY = 14 };

typedef struct {
    BitModel unary[CONTEXTS][LONGEST_UNARY], escape[RANGE_WIDTHS];
} Odds;

/* Bits at even odds have a stream of their own, which is much quicker than the range coder. */
typedef struct {
    BitWriter writer;
    BitReader reader;
} Plain;

static inline uint32_t plain_bits(Plain *plain, int decoding, uint32_t value, int count) {
    if (decoding) return get_bits(&plain->reader, count);
    value &= (1u << count) - 1;
    put_bits(&plain->writer, value, count);
    return value;
}

static inline int32_t code_level(RangeCoder *coder, Plain *plain, Odds *odds, double expected,
                                 int32_t level) {
    uint64_t bits;
    memcpy(&bits, &expected, sizeof bits);
    int context = (int)(bits >> 51) - FIRST_CONTEXT_BITS;
    int shift = context < CONTEXTS ? 0 : (context - CONTEXTS) / 2 + 1;
    context -= 2 * shift;
    shift = shift < 30 ? shift : 30;
    uint32_t top = magnitude(level) >> shift;
    uint32_t size = range_unary(coder, odds->unary[context], top, LONGEST_UNARY);
    if (size == LONGEST_UNARY) size += range_wide(coder, odds->escape, top - size + 1) - 1;
    size =
        (size << shift | plain_bits(plain, coder->decoding, magnitude(level), shift)) & INT32_MAX;
    return (int32_t)size *
           (1 - 2 * (int32_t)plain_bits(plain, coder->decoding, level < 0, size != 0));
}

/* `levels` is bands x frames. `surges` has two more places than frames: it says how much larger
 * than usual the lower bands were at each moment. `plain_size` is the size of `plain_code`, which
 * an encoder sets. */
EZ_KERNEL ez_subband_context(int64_t decoding, int32_t *levels, int64_t frames, double *surges,
                             uint8_t *code, int64_t size, uint8_t *plain_code, int64_t *plain_size,
                             int32_t *spent) {
    RangeCoder coder = range_start(code, size, (int)decoding);
    Plain plain = {{plain_code, 0, 0, 0}, {plain_code, *plain_size, 0, 0, 0}};
    Odds odds;
    memset(&odds, 0, sizeof odds);
    for (int64_t t = 0; t < frames + 2; t++) surges[t] = 1;
    double first = 1;
    for (int band = 0; band < BANDS; band++, levels += frames, spent += frames) {
        int used = 0;
        for (int64_t t = 0; t < frames && !used; t++) used = levels[t] != 0;
        if (!range_raw(&coder, (uint32_t)used, 1)) continue;
        double slow = first, fast = first, recent = 1, before = 1;
        for (int64_t t = 0; t < frames; t++) {
            double now = surges[t], surge = now * 0.5 + (before + surges[t + 1]) * 0.25;
            double expected = slow * (0.125 + 0.5 * surge / recent) + fast * 0.375 + 0.03125;
            int64_t start = coder.next + plain.reader.next;
            int32_t level = code_level(&coder, &plain, &odds, expected, levels[t]);
            if (decoding)
                levels[t] = level, spent[t] = 8 * (int32_t)(coder.next + plain.reader.next - start);
            double seen = magnitude(level), ratio = (seen + 0.25) / (slow + 0.25);
            surges[t] = now + ((ratio < 8 ? ratio : 8) - now) * 0.25;
            before = now;
            recent += (now - recent) * 0.125;
            fast += (seen - fast) * 0.25;
            slow += (seen - slow) * (t < 8 ? 0.25 : 0.03125);
            if (t < 8) first = slow;
        }
    }
    if (decoding) return bits_end_cleanly(&plain.reader) ? 0 : EZ_DAMAGED;
    *plain_size = finish_bits(&plain.writer);
    return range_finish(&coder);
}

/* ---- The published coders: runs of zeros, each followed by a level unless it ends them. ---- */

static int64_t zeros_from(const int32_t *levels, int64_t start, int64_t count) {
    int64_t end = start;
    while (end < count && !levels[end]) end++;
    return end - start;
}

EZ_KERNEL ez_subband_arithmetic(int64_t decoding, int32_t *levels, int64_t count, uint8_t *code,
                                int64_t size, int32_t *spent) {
    RangeCoder coder = range_start(code, size, (int)decoding);
    BitModel runs[RANGE_WIDTHS] = {{0, 0}}, tops[RANGE_WIDTHS] = {{0, 0}};
    for (int64_t at = 0; at < count; at++) {
        int64_t start = coder.next, run = decoding ? 0 : zeros_from(levels, at, count);
        at += range_wide(&coder, runs, (uint32_t)run + 1) - 1;
        if (at > count) return EZ_DAMAGED;
        if (at == count) break;
        int32_t level = (int32_t)range_wide(&coder, tops, magnitude(levels[at]));
        level = range_raw(&coder, levels[at] < 0, 1) ? -level : level;
        if (decoding) levels[at] = level, spent[at] = 8 * (int32_t)(coder.next - start);
    }
    return decoding ? 0 : range_finish(&coder);
}

/* The published A counts in halves here, so the count N does too. */
static void golomb_learn(RiceContext *state, int32_t level) {
    state->sum += 2 * (int64_t)magnitude(level) - 1;
    state->count += 2;
    if (state->count == 16) state->sum /= 2, state->count /= 2;
}

EZ_KERNEL ez_subband_golomb(int64_t decoding, int32_t *levels, int64_t count, uint8_t *code,
                            int64_t size, int32_t *spent) {
    BitWriter writer = {code, 0, 0, 0};
    BitReader reader = {code, size, 0, 0, 0};
    RiceContext state = {2, 2};
    for (int64_t at = 0; at < count; at++) {
        uint32_t run = decoding ? 0 : (uint32_t)zeros_from(levels, at, count);
        int top = decoding ? 31 - bit_length(peek_bits(&reader, 31)) : bit_length(run + 1) - 1;
        if (decoding) {
            get_bits(&reader, top);
            run = get_bits(&reader, top + 1) - 1;
        } else {
            put_bits(&writer, 0, top);
            put_bits(&writer, run + 1, top + 1);
        }
        if ((at += run) > count) return EZ_DAMAGED;
        if (at == count) break;
        if (decoding) {
            uint32_t mapped = rice_get(&reader, rice_parameter(&state), &spent[at]) & INT32_MAX;
            levels[at] = mapped & 1 ? -(int32_t)(mapped / 2 + 1) : (int32_t)(mapped / 2 + 1);
            spent[at] += 2 * top + 1;
        } else {
            rice_put(&writer, 2 * magnitude(levels[at]) - 2 + (levels[at] < 0),
                     rice_parameter(&state));
        }
        golomb_learn(&state, levels[at]);
    }
    return !decoding ? finish_bits(&writer) : bits_end_cleanly(&reader) ? 0 : EZ_DAMAGED;
}

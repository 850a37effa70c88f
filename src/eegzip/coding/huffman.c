/* A canonical Huffman code for each context. */
#include "coding/bits.h"
#include "coding/contexts.h"

/* A zigzag code below 2^12 is its own symbol. A larger one is coded as its width, and its digits.
 */
enum { PLAIN_BITS = 12, PLAIN = 1 << PLAIN_BITS, SYMBOLS = PLAIN + 32 - PLAIN_BITS, LONGEST = 32 };

/* Returns the size of the code in bytes. */
EZ_KERNEL ez_huffman_encode(const uint32_t *codes, const int32_t *widths, const uint32_t *digits,
                            const int32_t *digit_counts, int64_t length, uint8_t *code) {
    BitWriter writer = {code, 0, 0, 0};
    for (int64_t t = 0; t < length; t++) {
        put_bits(&writer, codes[t], widths[t]);
        put_bits(&writer, digits[t], digit_counts[t]);
    }
    return finish_bits(&writer);
}

/* `tally` counts the codes of each width from 0, and `symbols` are in the order of their codes. */
static int32_t get_symbol(BitReader *reader, const int32_t *tally, const int32_t *symbols) {
    int64_t place = 0;
    for (int width = 1; width <= LONGEST; width++) {
        place = 2 * place + get_bits(reader, 1);
        if (place < tally[width]) return symbols[place];
        place -= tally[width];
        symbols += tally[width];
    }
    return EZ_DAMAGED;
}

/* `tallies` is contexts x (LONGEST + 1), and `symbols` is contexts x `stride`. */
EZ_KERNEL ez_huffman_decode(int32_t *errors, int64_t length, const int64_t *thresholds,
                            int64_t context_count, const int32_t *tallies, const int32_t *symbols,
                            int64_t stride, const uint8_t *code, int64_t size) {
    Activity activity = {{0}};
    BitReader reader = {code, size, 0, 0, 0};
    for (int64_t t = 0; t < length; t++) {
        int32_t context = context_of(activity_now(&activity), thresholds, context_count);
        int32_t symbol =
            get_symbol(&reader, tallies + context * (LONGEST + 1), symbols + context * stride);
        if (symbol < 0 || symbol >= SYMBOLS) return EZ_DAMAGED;
        int count = symbol - PLAIN + PLAIN_BITS;
        errors[t] =
            unzigzag(symbol < PLAIN ? (uint32_t)symbol : 1u << count | get_bits(&reader, count));
        activity_learn(&activity, errors[t]);
    }
    return bits_end_cleanly(&reader) ? 0 : EZ_DAMAGED;
}

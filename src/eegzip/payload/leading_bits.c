/* Floats on no grid. The integer is the value in fixed point, so that it is linear and can be
 * predicted. The bits below it are noise, and stand end to end, lowest bit first. */
#include "native/simd.h"

enum { INDEX_BITS = 31, SURVEYED = 2048, CHUNK = 256 };

/* A float has the exponent `base` + the width of its integer, and `significant` digits. */
typedef struct {
    int64_t base;
    int significant;
} Coding;

EZ_INLINE int stored_bits(int width) { return width == 4 ? 23 : 52; }
EZ_INLINE int64_t top_exponent(int width) { return width == 4 ? 255 : 2047; }
EZ_INLINE int64_t exponent_of(uint64_t pattern, int width) {
    return (int64_t)(pattern >> stored_bits(width)) & top_exponent(width);
}

/* `found` gets the exponent that all but 0.5% of the normal floats stay within, and their digits.
 */
EZ_INLINE void survey_by_width(const uint8_t *floats, int64_t count, int width, int64_t *found) {
    uint64_t used = (uint64_t)1 << stored_bits(width);
    for (int64_t t = 0; t < count; t++) {
        uint64_t pattern = load_bytes(floats + t * width, width);
        int64_t exponent = exponent_of(pattern, width);
        used |= exponent > 0 && exponent < top_exponent(width) ? pattern : 0;
    }
    found[1] = stored_bits(width) + 2 - bit_length(used & (0 - used));

    int32_t counts[2048];
    int64_t normal = 0, top = top_exponent(width) - 1;
    memset(counts, 0, (size_t)(top + 2) * sizeof *counts);
    for (int64_t t = 0; t < count; t += count / SURVEYED + 1)
        counts[exponent_of(load_bytes(floats + t * width, width), width)]++;
    for (int64_t exponent = 1; exponent <= top; exponent++) normal += counts[exponent];
    for (int64_t above = 0; top > 0 && 200 * (above += counts[top]) <= normal;) top--;
    found[0] = top;
}

EZ_INLINE int64_t leading_survey(const uint8_t *floats, int64_t count, int64_t width,
                                 int64_t *found) {
    if (width == 4) survey_by_width(floats, count, 4, found);
    if (width == 8) survey_by_width(floats, count, 8, found);
    return 0;
}

EZ_EXPORT_FOR_EACH_PATH(leading_survey,
                        (const uint8_t *floats, int64_t count, int64_t width, int64_t *found),
                        (floats, count, width, found))

/* Returns the bytes written to `code`, which has eight to spare. `strays` starts as zeros. */
EZ_INLINE int64_t split_by_width(const uint8_t *floats, int64_t count, int width, Coding coding,
                                 int32_t *indices, uint8_t *strays, uint8_t *code) {
    const int stored = stored_bits(width);
    const uint64_t leading_one = (uint64_t)1 << stored;
    uint64_t pending = 0, held = 0;
    int64_t size = 0;
    for (int64_t t = 0; t < count; t++) {
        uint64_t pattern = load_bytes(floats + t * width, width);
        int64_t exponent = exponent_of(pattern, width), length = exponent - coding.base;
        if (length < 1 || length > INDEX_BITS || !exponent || exponent == top_exponent(width)) {
            /* A stray repeats the last integer, which costs least, unless it is nearly zero. */
            strays[t] = pattern != 0;
            indices[t] = t && exponent && length > 0 ? indices[t - 1] : 0;
            continue;
        }
        uint64_t significand = (pattern & (leading_one - 1)) | leading_one;
        uint32_t index = (uint32_t)((significand << (63 - stored)) >> (64 - length));
        uint32_t negative = 0u - (uint32_t)(pattern >> (8 * width - 1));
        indices[t] = (int32_t)((index ^ negative) - negative);

        uint64_t low_count =
            (uint64_t)(length < coding.significant ? coding.significant - length : 0);
        uint64_t digits = significand >> (stored + 1 - coding.significant);
        pending |= (digits & (((uint64_t)1 << low_count) - 1)) << held;
        held += low_count;
        store_bytes(code + size, pending, 8);
        size += (int64_t)(held / 8), pending >>= held / 8 * 8, held %= 8;
    }
    return size + (held != 0);
}

EZ_INLINE int64_t leading_split(const uint8_t *floats, int64_t count, int64_t width, int64_t base,
                                int64_t significant, int32_t *indices, uint8_t *strays,
                                uint8_t *code) {
    Coding coding = {base, (int)significant};
    return width == 4 ? split_by_width(floats, count, 4, coding, indices, strays, code)
                      : split_by_width(floats, count, 8, coding, indices, strays, code);
}

EZ_EXPORT_FOR_EACH_PATH(leading_split,
                        (const uint8_t *floats, int64_t count, int64_t width, int64_t base,
                         int64_t significant, int32_t *indices, uint8_t *strays, uint8_t *code),
                        (floats, count, width, base, significant, indices, strays, code))

/* The indices of strays must be 0. Returns the bytes that it took, which may be more than `size`.
 */
EZ_INLINE int64_t join_by_width(uint8_t *floats, int64_t count, int width, Coding coding,
                                const int32_t *indices, const uint8_t *code, int64_t size) {
    const int stored = stored_bits(width), unused = stored + 1 - coding.significant;
    uint64_t position = 0; /* in bits */
    for (int64_t first = 0; first < count; first += CHUNK) {
        int64_t end = count - first < CHUNK ? count - first : CHUNK;
        uint64_t patterns[CHUNK], counts[CHUNK];
        /* As a double, the integer has its width in the exponent and its digits at the top. */
        for (int64_t i = 0; i < end; i++) {
            double value = indices[first + i];
            uint64_t bits = load_bytes((const uint8_t *)&value, 8), sign = bits >> 63;
            int64_t length = exponent_of(bits, 8) - 1022, low_count = coding.significant - length;
            uint64_t fraction = (bits << 12) >> (64 - stored) >> unused << unused;
            uint64_t exponent = (uint64_t)(coding.base + length) << stored;
            patterns[i] = bits ? (sign << (8 * width - 1)) | exponent | fraction : 0;
            counts[i] = bits && low_count > 0 ? (uint64_t)low_count : 0;
        }
        for (int64_t i = 0; i < end; position += counts[i++]) {
            uint64_t bits = 0;
            int64_t at = (int64_t)(position / 8);
            if (at + 8 <= size)
                bits = load_bytes(code + at, 8);
            else if (at < size)
                memcpy(&bits, code + at, (size_t)(size - at));
            uint64_t low = (bits >> (position % 8)) & (((uint64_t)1 << counts[i]) - 1);
            store_bytes(floats + (first + i) * width, patterns[i] | (low << unused), width);
        }
    }
    return (int64_t)((position + 7) / 8);
}

EZ_INLINE int64_t leading_join(uint8_t *floats, int64_t count, int64_t width, int64_t base,
                               int64_t significant, const int32_t *indices, const uint8_t *code,
                               int64_t size) {
    Coding coding = {base, (int)significant};
    return width == 4 ? join_by_width(floats, count, 4, coding, indices, code, size)
                      : join_by_width(floats, count, 8, coding, indices, code, size);
}

EZ_EXPORT_FOR_EACH_PATH(leading_join,
                        (uint8_t * floats, int64_t count, int64_t width, int64_t base,
                         int64_t significant, const int32_t *indices, const uint8_t *code,
                         int64_t size),
                        (floats, count, width, base, significant, indices, code, size))

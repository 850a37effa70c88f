/* Floats on no grid. The integer is the value in fixed point, so that it is linear and can be
 * predicted. The bits below it are noise, and stand end to end, lowest bit first. */
#include "payload/leading_bits.h"

enum { INDEX_BITS = 31, SURVEYED = 2048, COUNT_BYTES = 5 };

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

/* The width of a float's integer; 0 for a zero, and for a stray. */
EZ_INLINE int32_t index_width(uint64_t pattern, int width, Leading leading) {
    /* In 32 bits and without a branch, so that the loops around it become vectors. */
    const int32_t exponent = (int32_t)exponent_of(pattern, width), length = exponent - leading.base;
    const int32_t is_normal = (exponent != 0) & (exponent != (int32_t)top_exponent(width));
    return length & -(is_normal & (length >= 1) & (length <= INDEX_BITS));
}

/* `strays` gets a 1 for each. Returns their count. */
EZ_INLINE int64_t split_by_width(const uint8_t *restrict floats, int64_t count, int width,
                                 Leading leading, int32_t *restrict indices,
                                 uint8_t *restrict strays) {
    int32_t found = 0;
    for (int64_t t = 0; t < count; t++) {
        const uint64_t pattern = load_bytes(floats + t * width, width);
        const int32_t length = index_width(pattern, width, leading);
        const uint32_t high = (uint32_t)(pattern >> (8 * width - 32)), negative = 0u - (high >> 31);
        const uint32_t digits = (width == 4 ? high << 8 : (uint32_t)(pattern >> 21)) | (1u << 31);
        const uint32_t index = (digits >> 1) >> (31 - length);
        indices[t] = (int32_t)((index ^ negative) - negative);
        const int32_t is_stray = (length == 0) & ((high | (uint32_t)pattern) != 0);
        strays[t] = (uint8_t)is_stray, found += is_stray;
    }
    /* A stray repeats the last integer, which costs least, unless it is nearly zero. */
    for (int64_t t = 1; found && t < count; t++) {
        const int64_t exponent = exponent_of(load_bytes(floats + t * width, width), width);
        if (strays[t] && exponent && exponent > leading.base) indices[t] = indices[t - 1];
    }
    return found;
}

EZ_INLINE int64_t leading_split(const uint8_t *floats, int64_t count, int64_t width, int64_t base,
                                int32_t *indices, uint8_t *strays) {
    const Leading leading = {(int32_t)base, 0};
    return width == 4 ? split_by_width(floats, count, 4, leading, indices, strays)
                      : split_by_width(floats, count, 8, leading, indices, strays);
}

EZ_EXPORT_FOR_EACH_PATH(leading_split,
                        (const uint8_t *floats, int64_t count, int64_t width, int64_t base,
                         int32_t *indices, uint8_t *strays),
                        (floats, count, width, base, indices, strays))

EZ_INLINE void write_by_width(const uint8_t *floats, int64_t count, int width, Leading leading,
                              LowBitsWriter *writer) {
    const int unused = stored_bits(width) + 1 - leading.significant;
    for (int64_t first = 0; first < count; first += FLOAT_CHUNK) {
        const int64_t size = lesser(count - first, FLOAT_CHUNK);
        const uint8_t *at = floats + first * width;
        int32_t counts[FLOAT_CHUNK];
        for (int64_t i = 0; i < size; i++)
            counts[i] =
                low_count(index_width(load_bytes(at + i * width, width), width, leading), leading);
        for (int64_t i = 0; i < size; i++)
            put_low_bits(writer, load_bytes(at + i * width, width) >> unused, (uint64_t)counts[i]);
    }
}

/* The low bits of each segment, filled up to a byte and counted. `ends` has where each ends among
 * the floats, and gets where each ends in `code`, which has room for COUNT_BYTES more for each. */
EZ_INLINE int64_t leading_low_bits(const uint8_t *floats, int64_t width, int64_t base,
                                   int64_t significant, int64_t *ends, int64_t count,
                                   uint8_t *code) {
    const Leading leading = {(int32_t)base, (int32_t)significant};
    uint8_t *next = code;
    for (int64_t start = 0, *end = ends; end < ends + count; end++) {
        uint8_t *bits = next + COUNT_BYTES;
        LowBitsWriter writer = {bits, 0, 0};
        if (width == 4) write_by_width(floats + start * 4, *end - start, 4, leading, &writer);
        if (width == 8) write_by_width(floats + start * 8, *end - start, 8, leading, &writer);
        size_t size = (size_t)(end_low_bits(&writer) - bits), left = size;
        for (; left > 0x7F; left >>= 7) *next++ = (uint8_t)(left | 0x80);
        *next++ = (uint8_t)left;
        next = (uint8_t *)memmove(next, bits, size) + size;
        start = *end, *end = next - code;
    }
    return 0;
}

EZ_EXPORT_FOR_EACH_PATH(leading_low_bits,
                        (const uint8_t *floats, int64_t width, int64_t base, int64_t significant,
                         int64_t *ends, int64_t count, uint8_t *code),
                        (floats, width, base, significant, ends, count, code))

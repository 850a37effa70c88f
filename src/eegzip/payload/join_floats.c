/* From a signal's integers and its rest to its floats. */
#include "payload/floats.h"

/* The entries of a sparse list for the samples `start:start + count`, as a range of its places. */
typedef struct {
    int64_t first, end;
} Entries;

EZ_INLINE Entries entries_within(Sparse sparse, int64_t start, int64_t count) {
    return (Entries){count_up_to(sparse.places, sparse.count, start - 1),
                     count_up_to(sparse.places, sparse.count, start + count - 1)};
}

EZ_INLINE void put_strays(const Strays *strays, int64_t start, int64_t count, int width,
                          uint8_t *floats) {
    const Entries entries = entries_within(strays->where, start, count);
    for (int64_t i = entries.first; i < entries.end; i++)
        memcpy(floats + (strays->where.places[i] - start) * width, strays->list.values + i * width,
               (size_t)width);
}

EZ_INLINE void correct(uint8_t *value, int32_t correction, int width) {
    store_bytes(value, load_bytes(value, width) + (uint64_t)(int64_t)correction, width);
}

EZ_INLINE void join_formula(const Rest *rest, const int32_t *indices, int64_t start, int64_t count,
                            int width, uint8_t *floats) {
    evaluate(rest->formula, indices, count, width, floats);
    for (int64_t i = 0; rest->index_count && i < count; i++) {
        const uint64_t place = (uint64_t)(indices[i] - rest->first_index);
        if (place < (uint64_t)rest->index_count)
            correct(floats + i * width, rest->by_index[place], width);
    }
    const Sparse listed = rest->corrections;
    const Entries entries = entries_within(listed, start, count);
    for (int64_t i = entries.first; i < entries.end; i++)
        correct(floats + (listed.places[i] - start) * width, listed.values[i], width);
}

/* Up to FLOAT_CHUNK samples from `start` on. It uses up `indices`. */
EZ_INLINE void join_chunk(const Rest *rest, int32_t *indices, int64_t start, int64_t count,
                          int width, LowBits *bits, uint8_t *floats) {
    if (rest->mode == BY_TABLE) {
        for (int64_t i = 0; i < count; i++) {
            const int64_t place = lesser(greater(indices[i], 0), rest->table.count - 1);
            memcpy(floats + i * width, rest->table.values + place * width, (size_t)width);
        }
    } else if (rest->mode == BY_FORMULA) {
        join_formula(rest, indices, start, count, width, floats);
    } else {
        const Entries strays = entries_within(rest->strays.where, start, count);
        for (int64_t i = strays.first; i < strays.end; i++)
            indices[rest->strays.where.places[i] - start] = 0; /* so that it takes no bits */
        join_leading(rest->leading, indices, count, width, bits, floats);
    }
    put_strays(&rest->strays, start, count, width, floats);
}

EZ_INLINE int64_t join_row(const Rest *rest, const Part *part, int64_t width, const int32_t *row,
                           LowBits *bits, uint8_t *floats) {
    for (int64_t t = 0; t < part->stop; t += FLOAT_CHUNK) {
        const int64_t start = part->start + t, count = lesser(part->stop - t, FLOAT_CHUNK);
        uint8_t *at = floats + t * width;
        int32_t indices[FLOAT_CHUNK]; /* the floats may take the row's place */
        float singles[FLOAT_CHUNK];
        memcpy(indices, row + t, (size_t)count * sizeof *row);
        if (rest->width == 8) join_chunk(rest, indices, start, count, 8, bits, at);
        if (rest->width == 4)
            join_chunk(rest, indices, start, count, 4, bits, width == 4 ? at : (uint8_t *)singles);
        if (rest->width < width) {
            for (int64_t i = 0; i < count; i++) memcpy(at + 8 * i, &(double){singles[i]}, 8);
            put_strays(&rest->wider, start, count, 8, at);
        }
    }
    return 0;
}

EZ_EXPORT_FOR_EACH_PATH(join_row,
                        (const Rest *rest, const Part *part, int64_t width, const int32_t *row,
                         LowBits *bits, uint8_t *floats),
                        (rest, part, width, row, bits, floats))

void join_floats(int64_t path, const Group *group, Part *part, const uint8_t *is_wanted,
                 const int32_t *integers, uint8_t *floats, int64_t stride, int64_t *progress) {
    const int64_t width = group->float_width;
    const int64_t end = group->segment_count ? part->length : group->length - part->start;
    for (int64_t s = 0; s < group->signals; s++) {
        const Rest *rest = &group->rests[s];
        LowBits bits = {rest->low_bits, progress[s]};
        if (group->segment_count && rest->mode == BY_LEADING_BITS)
            bits = (LowBits){take_counted(&part->code), 0};
        if (!is_wanted[s]) continue;
        ez_join_row(path, rest, part, width, integers + s * stride, &bits,
                    floats + s * stride * width);
        progress[s] = bits.position;
        const int64_t left = bits.bytes.size - bytes_taken(&bits);
        if (left < 0 || (left && part->stop == end))
            fail(part->code.arena, "a float's low bits do not end where they should");
    }
}

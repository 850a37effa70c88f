/* Little-endian samples of up to four bytes, between records and rows of 32-bit integers. */
#include "native/simd.h"

/* Records that are gone through for one signal before the next, so that they stay in the cache. */
enum { TILE = 64 };

/* A sample's bytes go to the top of a word, from where a shift extends their sign.
 * `flip` is the top bit for unsigned samples, which lowers them by half their range. */
EZ_INLINE void move_one(int to_rows, uint8_t *restrict bytes, int32_t *restrict sample, int width,
                        uint32_t flip) {
    const int spare = 32 - 8 * width;
    if (to_rows)
        *sample = (int32_t)(((uint32_t)load_bytes(bytes, width) << spare) ^ flip) >> spare;
    else
        store_bytes(bytes, (uint32_t)*sample ^ (flip >> spare), width);
}

/* Each signal has `run` samples at its offset in each record. */
typedef struct {
    uint8_t *records;
    int64_t record_count, record_size;
    const int64_t *offsets;
    int64_t signals, run;
    uint32_t flip;
} Block;

EZ_INLINE void move_all(int to_rows, Block block, int32_t *rows, int64_t stride, int width) {
    for (int64_t first = 0; first < block.record_count; first += TILE) {
        int64_t end = first + TILE < block.record_count ? first + TILE : block.record_count;
        for (int64_t signal = 0; signal < block.signals; signal++) {
            uint8_t *column = block.records + block.offsets[signal];
            int32_t *row = rows + signal * stride;
            for (int64_t r = first; block.run == 1 && r < end; r++)
                move_one(to_rows, column + r * block.record_size, row + r, width, block.flip);
            for (int64_t r = first; block.run > 1 && r < end; r++)
                for (int64_t i = 0; i < block.run; i++)
                    move_one(to_rows, column + r * block.record_size + i * width,
                             row + r * block.run + i, width, block.flip);
        }
    }
}

/* Each direction and width gets loops of its own. */
EZ_INLINE void move_by_width(int to_rows, Block block, int32_t *rows, int64_t stride,
                             int64_t width) {
    if (width == 1) move_all(to_rows, block, rows, stride, 1);
    if (width == 2) move_all(to_rows, block, rows, stride, 2);
    if (width == 3) move_all(to_rows, block, rows, stride, 3);
    if (width == 4) move_all(to_rows, block, rows, stride, 4);
}

EZ_INLINE int64_t move_samples(int64_t to_rows, uint8_t *records, int64_t record_count,
                               int64_t record_size, const int64_t *offsets, int64_t signals,
                               int64_t run, int64_t width, int64_t is_unsigned, int32_t *rows,
                               int64_t stride) {
    Block block = {records, record_count, record_size, offsets, signals, run, 0};
    block.flip = is_unsigned ? 1u << 31 : 0;
    if (to_rows)
        move_by_width(1, block, rows, stride, width);
    else
        move_by_width(0, block, rows, stride, width);
    return 0;
}

EZ_EXPORT_FOR_EACH_PATH(move_samples,
                        (int64_t to_rows, uint8_t *records, int64_t record_count,
                         int64_t record_size, const int64_t *offsets, int64_t signals, int64_t run,
                         int64_t width, int64_t is_unsigned, int32_t *rows, int64_t stride),
                        (to_rows, records, record_count, record_size, offsets, signals, run, width,
                         is_unsigned, rows, stride))

/* WFDB's format 212. Of three bytes, the middle one has the high bits of both samples. */
EZ_INLINE void move_pair(int to_rows, uint8_t *restrict bytes, int32_t *first, int32_t *second) {
    if (to_rows) {
        *first = (int32_t)((uint32_t)(bytes[0] | (bytes[1] << 8)) << 20) >> 20;
        *second = (int32_t)((uint32_t)(bytes[2] | ((bytes[1] & 0xF0) << 4)) << 20) >> 20;
    } else {
        bytes[0] = (uint8_t)*first;
        bytes[1] = (uint8_t)(((*first >> 8) & 0x0F) | ((*second >> 4) & 0xF0));
        bytes[2] = (uint8_t)*second;
    }
}

/* In a `field`, the signals take turns. The outer loop is over the pairs of one record. */
EZ_KERNEL ez_move_pairs(int64_t to_rows, uint8_t *field, int64_t record_count, int64_t record_size,
                        int64_t signals, int64_t run, int32_t *rows, int64_t stride) {
    for (int64_t i = 0; i < signals * run; i += 2, field += 3) {
        int32_t *first = rows + (i % signals) * stride + i / signals;
        int32_t *second = rows + ((i + 1) % signals) * stride + (i + 1) / signals;
        for (int64_t r = 0; r < record_count; r++)
            move_pair(to_rows != 0, field + r * record_size, first + r * run, second + r * run);
    }
    return 0;
}

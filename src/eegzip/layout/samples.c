#include "layout/samples.h"

#include "native/interleave.h"

/* Records that are gone through for one row before the next, so that they stay in the cache. */
enum { TILE = 64 };

EZ_INLINE uint64_t reversed(uint64_t value, int width) {
    uint64_t other = 0;
    for (int i = 0; i < width; i++) other = (other << 8) | ((value >> (8 * i)) & 0xFF);
    return other;
}

typedef struct {
    int direction, width, is_big_endian;
    uint32_t flip; /* the top bit for unsigned samples, which lowers them by half their range */
} Manner;

/* A sample's bytes go to the top of a word, from where a shift extends their sign. */
EZ_INLINE void move_one(Manner manner, uint8_t *restrict bytes, uint8_t *restrict sample) {
    const int width = manner.width, spare = width < 4 ? 32 - 8 * width : 0;
    if (manner.direction == TO_ROWS) {
        uint64_t value = load_bytes(bytes, width);
        value = manner.is_big_endian ? reversed(value, width) : value;
        if (width < 8)
            value = (uint32_t)((int32_t)(((uint32_t)value << spare) ^ manner.flip) >> spare);
        store_bytes(sample, value, width < 8 ? 4 : 8);
    } else {
        uint64_t value = load_bytes(sample, width < 8 ? 4 : 8) ^ (manner.flip >> spare);
        store_bytes(bytes, manner.is_big_endian ? reversed(value, width) : value, width);
    }
}

/* What is to be moved. */
typedef struct {
    Records records;
    int64_t first, count;
    uint8_t *rows;
    int64_t stride;
} Task;

EZ_INLINE void move_all(Manner manner, Task task) {
    const Records records = task.records;
    const int64_t size = manner.width < 8 ? 4 : 8, run = records.run;
    for (int64_t done = 0, count; done < task.count; done += count) {
        const int64_t record = (task.first + done) / run, inside = (task.first + done) % run;
        count = lesser(task.count - done, run == 1 ? TILE : run - inside);
        uint8_t *start = records.bytes + record * records.record_size + inside * manner.width;
        for (const Place *place = records.places; place < records.places + records.count; place++) {
            uint8_t *bytes = start + place->offset;
            uint8_t *row = task.rows + (place->row * task.stride + done) * size;
            for (int64_t i = 0; run == 1 && i < count; i++)
                move_one(manner, bytes + i * records.record_size, row + i * size);
            for (int64_t i = 0; run > 1 && i < count; i++)
                move_one(manner, bytes + i * manner.width, row + i * size);
        }
    }
}

/* WFDB's format 212. Of three bytes, the middle one has the high bits of both samples. */
EZ_INLINE void move_half(int direction, uint8_t *pair, int is_second, int32_t *sample) {
    uint8_t *low = pair + 2 * is_second;
    const int shift = 4 * is_second;
    if (direction == TO_ROWS) {
        *sample = (int32_t)((uint32_t)(*low | ((pair[1] >> shift) << 8)) << 20) >> 20;
    } else {
        *low = (uint8_t)*sample;
        pair[1] = (uint8_t)((pair[1] & (0xF0 >> shift)) | (((*sample >> 8) & 0x0F) << shift));
    }
}

/* The usual case: a record is one pair, and both of its signals are wanted. */
EZ_INLINE int is_one_pair(Records records) {
    return records.record_size == 3 && records.run == 1 && records.count == 2 &&
           records.places[0].turn == 0 && records.places[1].turn == 1;
}

EZ_INLINE void move_pairs(int direction, uint8_t *restrict pairs, int64_t count,
                          int32_t *restrict firsts, int32_t *restrict seconds) {
    for (int64_t t = 0; t < count; t++) {
        move_half(direction, pairs + 3 * t, 0, firsts + t);
        move_half(direction, pairs + 3 * t, 1, seconds + t);
    }
}

/* The outer loop is over the samples of one record, and the inner one over records. */
EZ_INLINE void move_packed(int direction, Task task) {
    const Records records = task.records;
    for (const Place *place = records.places; place < records.places + records.count; place++)
        for (int64_t i = 0; i < lesser(records.run, task.count); i++) {
            const int64_t turn = (task.first + i) % records.run * place->turns + place->turn;
            int64_t at = (task.first + i) / records.run * records.record_size;
            int32_t *row = (int32_t *)task.rows + place->row * task.stride;
            at += place->offset + turn / 2 * 3;
            for (int64_t t = i; turn % 2 == 0 && t < task.count; t += records.run)
                move_half(direction, records.bytes + at, 0, row + t), at += records.record_size;
            for (int64_t t = i; turn % 2 == 1 && t < task.count; t += records.run)
                move_half(direction, records.bytes + at, 1, row + t), at += records.record_size;
        }
}

/* Each direction, width and byte order gets loops of its own. */
EZ_INLINE void move_by_type(int direction, Task task) {
    const int64_t width = task.records.width, flags = task.records.flags;
    const uint32_t flip = flags & IS_UNSIGNED ? 1u << 31 : 0;
    if (flags & IS_PACKED && is_one_pair(task.records)) {
        int32_t *rows = (int32_t *)task.rows;
        const Place *places = task.records.places;
        move_pairs(direction, task.records.bytes + 3 * task.first, task.count,
                   rows + places[0].row * task.stride, rows + places[1].row * task.stride);
    } else if (flags & IS_PACKED) {
        move_packed(direction, task);
    } else if (flags & IS_BIG_ENDIAN) {
        if (width == 2) move_all((Manner){direction, 2, 1, flip}, task);
        if (width == 4) move_all((Manner){direction, 4, 1, flip}, task);
        if (width == 8) move_all((Manner){direction, 8, 1, 0}, task);
    } else {
        if (width == 1) move_all((Manner){direction, 1, 0, flip}, task);
        if (width == 2) move_all((Manner){direction, 2, 0, flip}, task);
        if (width == 3) move_all((Manner){direction, 3, 0, flip}, task);
        if (width == 4) move_all((Manner){direction, 4, 0, flip}, task);
        if (width == 8) move_all((Manner){direction, 8, 0, 0}, task);
    }
}

EZ_INLINE int64_t move_task(int direction, const Task *task) {
    if (direction == TO_ROWS)
        move_by_type(TO_ROWS, *task);
    else
        move_by_type(TO_RECORDS, *task);
    return 0;
}

EZ_EXPORT_FOR_EACH_PATH(move_task, (int direction, const Task *task), (direction, task))

/* As multiplexed float32 is: then the move is a transposition. */
static int is_matrix_of_words(const Records *records) {
    int is_plain = records->run == 1 && records->width == 4 && !records->flags;
    is_plain &= records->record_size % 4 == 0 && (uintptr_t)records->bytes % 4 == 0;
    for (int64_t i = 0; is_plain && i < records->count; i++)
        is_plain = records->places[i].row == i && records->places[i].offset == 4 * i;
    return is_plain;
}

void move_samples(int64_t path, int direction, const Records *records, int64_t first, int64_t count,
                  uint8_t *rows, int64_t stride) {
    if (!is_matrix_of_words(records)) {
        ez_move_task(path, direction, &(Task){*records, first, count, rows, stride});
        return;
    }
    const int64_t words = records->record_size / 4;
    int32_t *matrix = (int32_t *)records->bytes + first * words;
    if (direction == TO_ROWS)
        interleave_large(path, matrix, count, records->count, words, (int32_t *)rows, stride);
    else
        interleave_large(path, (int32_t *)rows, records->count, count, stride, matrix, words);
}

EZ_KERNEL ez_move_samples(int64_t path, int64_t direction, uint8_t *bytes,
                          const int64_t *description, uint8_t *rows, int64_t length) {
    const Records records = records_from(bytes, description);
    move_samples(path, (int)direction, &records, 0, length, rows, length);
    return 0;
}

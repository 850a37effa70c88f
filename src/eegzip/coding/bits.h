/* Bit streams, highest bit first. */
#ifndef EZ_BITS_H
#define EZ_BITS_H

#include "native/kernel.h"

/* The caller provides room for the worst case. */
typedef struct {
    uint8_t *data;
    int64_t size;
    uint64_t pending;
    int pending_bits;
} BitWriter;

/* `count` is 0..32, and `value` must fit it. */
static inline void put_bits(BitWriter *writer, uint32_t value, int count) {
    writer->pending = writer->pending << count | value;
    for (writer->pending_bits += count; writer->pending_bits >= 8;) {
        writer->pending_bits -= 8;
        writer->data[writer->size++] = (uint8_t)(writer->pending >> writer->pending_bits);
    }
}

/* Fills the last byte with zeros and returns the size in bytes. */
static inline int64_t finish_bits(BitWriter *writer) {
    put_bits(writer, 0, -writer->pending_bits & 7);
    return writer->size;
}

/* Past the end it reads zeros; `bits_end_cleanly` tells afterwards. */
typedef struct {
    const uint8_t *data;
    int64_t size, next;
    uint64_t pending;
    int pending_bits;
} BitReader;

static inline uint32_t peek_bits(BitReader *reader, int count) {
    for (; reader->pending_bits < count; reader->pending_bits += 8, reader->next++) {
        uint8_t byte = reader->next < reader->size ? reader->data[reader->next] : 0;
        reader->pending = reader->pending << 8 | byte;
    }
    uint64_t mask = ((uint64_t)1 << count) - 1;
    return (uint32_t)(reader->pending >> (reader->pending_bits - count) & mask);
}

static inline uint32_t get_bits(BitReader *reader, int count) {
    uint32_t value = peek_bits(reader, count);
    reader->pending_bits -= count;
    return value;
}

/* Whether the bits read so far end in the stream's last byte. */
static inline int bits_end_cleanly(const BitReader *reader) {
    return reader->next - reader->pending_bits / 8 == reader->size;
}

#endif

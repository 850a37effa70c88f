/* The one way in which C reads an archive's fields. Whatever is out of bounds ends the work. */
#ifndef EZ_CURSOR_H
#define EZ_CURSOR_H

#include "native/arena.h"

typedef struct {
    const uint8_t *data;
    int64_t size;
} Bytes;

typedef struct {
    Bytes rest;
    Arena *arena;
} Cursor;

/* Each `fault` is the whole message for a value outside `low..high`. */
Bytes take(Cursor *cursor, int64_t size);
Bytes take_counted(Cursor *cursor);
int64_t take_varint(Cursor *cursor);
int64_t take_signed(Cursor *cursor);
int64_t take_within(Cursor *cursor, int64_t low, int64_t high, const char *fault);
void finish(Cursor *cursor);

/* The format's `numbers(count)`, in new memory. */
int32_t *take_numbers(Cursor *cursor, int64_t count);
int32_t *take_numbers_within(Cursor *cursor, int64_t count, int64_t low, int64_t high,
                             const char *fault);
void check_within(Cursor *cursor, const int32_t *numbers, int64_t count, int64_t low, int64_t high,
                  const char *fault);
/* For "summed" numbers. It works in place, and returns `numbers`. */
int32_t *add_up(int32_t *numbers, int64_t count);

/* Fields of up to 56 bits, lowest bit first. Past the end they read as zeros. */
typedef struct {
    Bytes bytes;
    int64_t position; /* in bits */
} LowBits;

EZ_INLINE uint64_t take_from_word(LowBits *bits, uint64_t word, int count) {
    word >>= bits->position & 7;
    bits->position += count;
    return word & (((uint64_t)1 << count) - 1);
}

/* The caller has checked that eight more bytes are there. */
EZ_INLINE uint64_t take_low_bits_inside(LowBits *bits, int count) {
    return take_from_word(bits, load_bytes(bits->bytes.data + (bits->position >> 3), 8), count);
}

EZ_INLINE uint64_t take_low_bits(LowBits *bits, int count) {
    const int64_t at = bits->position >> 3, left = bits->bytes.size - at;
    if (left >= 8) return take_low_bits_inside(bits, count);
    uint64_t word = 0;
    for (int64_t i = 0; i < left; i++) word |= (uint64_t)bits->bytes.data[at + i] << (8 * i);
    return take_from_word(bits, word, count);
}

static inline int64_t bytes_taken(const LowBits *bits) { return (bits->position + 7) / 8; }

/* The encoder's side of that. Its room has eight bytes to spare. */
typedef struct {
    uint8_t *next;
    uint64_t pending, held;
} LowBitsWriter;

EZ_INLINE void put_low_bits(LowBitsWriter *writer, uint64_t value, uint64_t count) {
    writer->pending |= (value & (((uint64_t)1 << count) - 1)) << writer->held;
    writer->held += count;
    store_bytes(writer->next, writer->pending, 8);
    writer->next += writer->held / 8;
    writer->pending >>= writer->held / 8 * 8;
    writer->held %= 8;
}

/* Zeros fill the last byte. Returns where the bits end. */
EZ_INLINE uint8_t *end_low_bits(LowBitsWriter *writer) {
    put_low_bits(writer, 0, (8 - writer->held) % 8);
    return writer->next;
}

/* In numbers.c. */
EZ_KERNEL ez_numbers(int64_t decoding, int32_t *numbers, int64_t count, uint8_t *code,
                     int64_t size);

#endif

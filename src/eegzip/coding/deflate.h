/* Writes deflate streams (RFC 1951) with the same choices as zlib makes at levels 1 to 9. */
#ifndef EZ_DEFLATE_H
#define EZ_DEFLATE_H

#include "native/kernel.h"

enum { SHORTEST_REPEAT = 3, LONGEST_REPEAT = 258 };

/* A repeat of `value` bytes; or with no distance, the byte `value`. */
typedef struct {
    uint16_t distance, value;
} Token;

/* Bits, the lowest first. The caller provides room, and eight bytes more. */
typedef struct {
    uint8_t *next;
    uint64_t pending, pending_bits; /* fewer than 8 between calls */
} DeflateBits;

/* Writes the tokens, or the `size` bytes that they stand for, in the shortest kind of block. */
void deflate_block(DeflateBits *out, const Token *tokens, int64_t count, const uint8_t *bytes,
                   int64_t size, int is_last);
void deflate_stored_block(DeflateBits *out, const uint8_t *bytes, int64_t size, int is_last);
/* Fills the last byte with zeros. */
void deflate_align(DeflateBits *out);

#endif

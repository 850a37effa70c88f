/* Errors coded with rANS. ans.c is the definition; ans_vectors.h must equal it. */
#ifndef EZ_ANS_H
#define EZ_ANS_H

#include "native/kernel.h"
#include "native/simd.h"

enum {
    /* A row is cut into this many stretches of time, each with a state of its own; or into half
     * as many, or into one. */
    LANES = 32,
    PROBABILITY_BITS = 12,
    SLOTS = 1 << PROBABILITY_BITS,
    WORD_BITS = 16,
    LEAST_STATE = 1 << WORD_BITS,

    /* A context is a quarter of an octave of mean error size, from 2^-6 to 2^26. Those of 4 and
     * more shift their errors down and share the last four tables. */
    FIRST_CONTEXT_BITS = (127 - 6) * 4,
    LAST_CONTEXT = 128,
    UNSHIFTED_CONTEXTS = 32,
    TABLES = UNSHIFTED_CONTEXTS + 4,

    /* Tokens 0..15 are values, 16..39 are eighths of the octaves up to 127, and 40 is an escape. */
    ESCAPE = 40,
    TOKEN_ROOM = 64,
    SYMBOLS = TABLES * TOKEN_ROOM,
};

#define LEAST_SIZE 0x1p-6f
/* A lone spike must not blind the running means, so it counts as this many times the fast one,
 * and this much more, at most. */
#define SPIKE_RATIO 8.0f
#define SPIKE_FLOOR 4.0f

/* The columns of the per-row array that Python passes. */
enum { ROW_LENGTH, ROW_START, ROW_PACE, ROW_SHAPE, ROW_COLUMNS };

/* How quickly the two running means of the error size move, and the fast one's share in 8. */
typedef struct {
    float fast, slow;
    int32_t share;
} Pace;

/* What one row's coding reads. Arrays of errors and symbols are time x lanes. */
typedef struct {
    int64_t steps, lanes;
    Pace pace;
    float start;
    const uint32_t *table;      /* of the row's shape */
    const int32_t *lane_orders; /* for vectors: where the set lanes of each mask go */
} Row;

typedef struct {
    uint32_t states[LANES];
    uint8_t *next;      /* moves down while encoding, and up while decoding */
    const uint8_t *end; /* a decoder may read one step's words past it */
} Stream;

/* A symbol is table * TOKEN_ROOM + token, with the count of raw bits above bit 16. */
enum { RAW_COUNT_SHIFT = 16, SYMBOL_MASK = (1 << RAW_COUNT_SHIFT) - 1 };

static inline void put_word(Stream *stream, uint32_t *state) {
    *--stream->next = (uint8_t)(*state >> 8);
    *--stream->next = (uint8_t)*state;
    *state >>= WORD_BITS;
}

static inline void refill_word(Stream *stream, uint32_t *state) {
    uint32_t is_empty = *state < LEAST_STATE; /* a branch on this could not be predicted */
    uint32_t word = (uint32_t)load_bytes(stream->next, 2) & (0u - is_empty);
    *state = (*state << (is_empty * WORD_BITS)) | word;
    stream->next += 2 * is_empty;
}

EZ_ON_EACH_PATH(void, ans_symbols, (const Row *row, const int32_t *errors, int32_t *symbols));
EZ_ON_EACH_PATH(void, ans_encode,
                (const Row *row, const int32_t *errors, const int32_t *symbols, Stream *stream));
EZ_ON_EACH_PATH(int, ans_decode, (const Row *row, int32_t *errors, Stream *stream));

#endif

/* Errors coded with rANS. ans.c is the definition; ans_vectors.h must equal it. */
#ifndef EZ_ANS_H
#define EZ_ANS_H

#include "coding/cursor.h"
#include "native/simd.h"

enum {
    /* Errors are cut into this many equal lanes, each with a state of its own; or into half as
     * many, or into one. */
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
    TOKENS = ESCAPE + 1,
    SYMBOLS = TABLES * TOKEN_ROOM, /* of one shape */
    SHAPES = 6,
    PACES = 5,
};

#define LEAST_SIZE 0x1p-6f
/* A lone spike must not blind the running means, so it counts as this many times the fast one,
 * and this much more, at most. */
#define SPIKE_RATIO 8.0f
#define SPIKE_FLOOR 4.0f

/* ---- The tables, in ans_tables.c. A table's number counts through all shapes. ---- */

/* For each symbol: its frequency, its first slot << 12, and its token << 24. */
extern uint32_t ans_entries[SHAPES * SYMBOLS];
/* For each slot of each table: its token. */
extern uint8_t ans_tokens[SHAPES * TABLES * SLOTS];
/* For vectors of 4 and of 8 lanes, and each mask of those: where the lanes in it go. */
extern int32_t ans_packing[2][256 * 8], ans_spreading[2][256 * 8];

/* `place` is table * SLOTS + slot. */
static inline uint32_t entry_at(uint32_t place) {
    return ans_entries[place / SLOTS * TOKEN_ROOM + ans_tokens[place]];
}

/* ---- Some steps of all lanes. Arrays of errors and symbols are steps x lanes. ---- */

typedef struct {
    uint32_t states[LANES];
    float fast[LANES], slow[LANES];           /* two running means of the errors' size */
    float fast_rate[LANES], slow_rate[LANES]; /* how quickly they move */
    int32_t share[LANES];                     /* of the fast one, in eighths */
    int32_t first_table[LANES];               /* of the shape */
    int64_t count;
    uint8_t *next;      /* moves down while encoding, and up while decoding */
    const uint8_t *end; /* a decoder may read one step's words past it */
} Lanes;

/* A symbol is table * TOKEN_ROOM + token, with the count of raw bits above bit 16. */
enum { RAW_COUNT_SHIFT = 16, SYMBOL_MASK = (1 << RAW_COUNT_SHIFT) - 1 };

static inline void put_word(uint8_t **next, uint32_t *state) {
    store_bytes(*next -= 2, *state, 2);
    *state >>= WORD_BITS;
}

static inline void refill_word(uint8_t **next, uint32_t *state) {
    uint32_t is_empty = *state < LEAST_STATE; /* a branch on this could not be predicted */
    uint32_t word = (uint32_t)load_bytes(*next, 2) & (0u - is_empty);
    *state = (*state << (is_empty * WORD_BITS)) | word;
    *next += 2 * is_empty;
}

EZ_ON_EACH_PATH(void, ans_symbols,
                (Lanes * lanes, int64_t steps, const int32_t *errors, int32_t *symbols));
EZ_ON_EACH_PATH(void, ans_encode,
                (Lanes * lanes, int64_t steps, const int32_t *errors, const int32_t *symbols));
/* It stops early where the stream is too short, which leaves `next` past `end`. */
EZ_ON_EACH_PATH(void, ans_decode, (Lanes * lanes, int64_t steps, int32_t *errors));

/* ---- Whole streams, in ans_streams.c ---- */

/* How one row's errors are coded. Python passes tables of these. */
typedef struct {
    int32_t length, start, pace, shape;
} Plan;

/* A set without coded errors has no lanes, and its streams are empty. */
Lanes ans_open(Arena *arena, Bytes stream, int64_t lanes);
/* Decodes the errors of some rows, which stand end to end, into new memory. For a dump it gives
 * their symbols instead, each plus 1, so that 0 can stand for an error that is not coded. */
int32_t *ans_read(Arena *arena, int64_t path, Lanes *lanes, const Plan *rows, int64_t count,
                  int as_symbols);
void ans_close(Arena *arena, const Lanes *lanes);

#endif

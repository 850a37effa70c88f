/* A float signal's rest: whatever it takes besides its integers to be exact. */
#ifndef EZ_FLOATS_H
#define EZ_FLOATS_H

#include "methods/multichannel/group.h"
#include "payload/leading_bits.h"

/* The modes of the format. Once a rest is read, it has the first or one of the last two. */
enum {
    BY_TABLE,
    BY_GAIN,
    BY_JITTERED_GAIN,
    BY_OLD_LEADING_BITS,
    AS_SINGLES,
    BY_FORMULA,
    BY_LEADING_BITS
};

/* Floats that stand packed in the model. Python unpacks them into `values`. */
typedef struct {
    Bytes packed;
    int64_t count, width;
    uint8_t *values;
} List;

/* Numbers for some of a signal's samples. Strays have a list instead. */
typedef struct {
    int64_t count;
    const int32_t *places, *values;
} Sparse;

typedef struct {
    Sparse where;
    List list;
} Strays;

struct Rest {
    int64_t mode, stored_mode;
    int64_t width;        /* which is 4 for doubles that are coded as singles */
    Strays wider, strays; /* the former are of such doubles */
    List table;
    Formula formula;
    Sparse corrections;
    int64_t first_index, index_count; /* of those that have a correction of their own */
    const int32_t *by_index;
    Leading leading;
    Bytes low_bits; /* unless the segments have them */
};

/* Where a rest is read. The earlier codings need its signal's integers for that. */
typedef struct {
    Cursor cursor;
    int64_t path, signal, is_counted;
    Group *group;
} Reading;

Sparse read_sparse(Cursor *cursor, int64_t length);
Formula checked_formula(Arena *arena, Formula formula);

/* In old_floats.c. Each gives the rest the form that it would have today. */
void read_gain(Reading *reading, Rest *rest);
void read_remembered_corrections(Reading *reading, Rest *rest);
void read_uncounted_low_bits(Reading *reading, Rest *rest);

/* In join_floats.c. */
JoinFloats join_floats;

#endif

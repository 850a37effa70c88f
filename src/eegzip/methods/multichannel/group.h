/* A group of a frame: its model is read once, and any of its samples are then decoded from that
 * and from their segments. Nothing changes it after that, so threads may share it. */
#ifndef EZ_GROUP_H
#define EZ_GROUP_H

#include "methods/multichannel/predicted.h"

/* The last is for the signals of a short group, which stand in the model sample by sample. */
typedef enum { PREDICTED, RUNS, PATTERNS, LISTED } Coding;
typedef enum { UNMAPPED, GRID, TABLE } Map;

typedef struct {
    Coding coding;
    Map map;
    const int32_t *indices;  /* of each sample, or of each run */
    const int32_t *run_ends; /* the last is the group's length */
    int64_t run_count;
    int32_t origin, step;
    const int32_t *table;
    int64_t table_size;
} Signal;

typedef struct Group Group;
typedef struct Rest Rest;

/* Turns the integers of `part` into floats, for each signal that `is_wanted`. `floats` may be the
 * same rows. `progress` is the function's own, for each signal; it is 0 before the first part. */
typedef void JoinFloats(int64_t path, const Group *group, Part *part, const uint8_t *is_wanted,
                        const int32_t *integers, uint8_t *floats, int64_t stride,
                        int64_t *progress);

struct Group {
    Arena arena;
    int64_t signals, length;
    Signal *each;
    Set set; /* without members, if no signal is predicted */

    /* A group that names no segments has one, which stands in its model. */
    int64_t segment_count;
    const int32_t *segment_ends;
    Bytes own_segment;

    /* Signals x length, where they are known already: from another method, or for old_floats.c. */
    const int32_t *integers;

    /* For floats, payload/floats.c adds these. */
    JoinFloats *join;
    int64_t float_width;
    Rest *rests;
};

/* In modes.c. The first fills `each` and `set`, and the second a row for `part`. */
void read_signals(Cursor *cursor, int64_t path, Group *group);
void expand_signal(const Signal *signal, const Part *part, Stage stage, int32_t *row);

/* In decoder.c: all of a group that names no segments, up to its integers, as signals x length. */
void decode_integers(Arena *arena, int64_t path, const Group *group, int32_t *integers);

#endif

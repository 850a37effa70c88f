/* A predicted set: the model of some signals, from which their segments decode. */
#ifndef EZ_PREDICTED_H
#define EZ_PREDICTED_H

#include "coding/ans.h"
#include "predict/holds.h"
#include "predict/restarts.h"

/* Format versions 1 and 2 wrote the first two. Their sets are one segment, whatever their folds. */
typedef enum { UNFOLDED, FOLDED, RESTARTING } Form;

/* Its tables have a line for each signal of the group in each fold, even if it is no member. */
typedef struct {
    Form form;
    int64_t signals, length; /* of the group */
    const int32_t *members;  /* the signals that are in the set */
    int64_t member_count;
    int64_t folds, fold_length, lanes;
    Filters filters;
    Plan *plans; /* a length of 1 stands for "has coded errors" */
    Restart *restarts;

    /* Only in the earlier forms: */
    int32_t *firsts;
    Stretches *stretches;
    Bytes *streams;
    int64_t stream_rows;
} Set;

/* The line of the set's `i`th row, counting through its members in each fold in turn. */
static inline int64_t line_of(const Set *set, int64_t i) {
    return i / set->member_count * set->signals + set->members[i % set->member_count];
}

/* A stretch of time with a row for each signal: a segment, or a fold of an earlier form. */
typedef struct {
    int64_t start, length;
    int64_t stop; /* counted from its start; later samples are not wanted */
    Cursor code;  /* of a segment, which this moves past the set's share */
} Part;

/* How far decoding goes. All but the last are for dumps. */
typedef enum { SYMBOLS_STAGE, ERRORS_STAGE, INDICES_STAGE, INTEGERS_STAGE, SAMPLES_STAGE } Stage;

/* The caller has filled in the first two lines of the struct. */
void read_set(Cursor *cursor, Set *set);
void read_filters(Cursor *cursor, Set *set);
void read_restarts(Cursor *cursor, Set *set);

/* Fills the row `part * signals + signal` for each member that `is_wanted`. The parts are
 * segments, or else the folds from the first on. */
void decode_set(Arena *arena, int64_t path, const Set *set, Part *parts, int64_t count,
                const uint8_t *is_wanted, Stage stage, const Rows *rows);

#endif

/* The rests that only format versions 1 and 2 wrote. None can be read without all the integers of
 * its signal, which is why they were replaced. */
#include <stdlib.h>

#include "payload/floats.h"

enum { MEMO_SIZE = 1 << 16 };

/* The group keeps them, so that they are not decoded again. */
static const int32_t *integers_of(Reading *reading) {
    Group *group = reading->group;
    if (group->segment_count) fail(&group->arena, "floats of an earlier form have segments");
    if (!group->integers) {
        int32_t *integers = NEW(&group->arena, int32_t, group->signals * group->length);
        decode_integers(&group->arena, reading->path, group, integers);
        group->integers = integers;
    }
    return group->integers + reading->signal * group->length;
}

/* The samples that are no strays. */
static Sparse list_regular(Arena *arena, const Rest *rest, int64_t length) {
    const Sparse strays = rest->strays.where;
    int32_t *places = NEW(arena, int32_t, length - strays.count), count = 0;
    for (int32_t t = 0; t < length; t++)
        if (t - count == strays.count || strays.places[t - count] != t) places[count++] = t;
    return (Sparse){count, places, NULL};
}

static int compare(const void *a, const void *b) {
    return (*(const int32_t *)a > *(const int32_t *)b) -
           (*(const int32_t *)a < *(const int32_t *)b);
}

/* The stored corrections are for the distinct integers, rising. */
static const int32_t *read_for_distinct(Reading *reading, Sparse regular) {
    Arena *arena = reading->cursor.arena;
    const int32_t *integers = integers_of(reading);
    int32_t *corrections = NEW(arena, int32_t, regular.count), count = 0;
    const Block *mark = arena->latest;
    int32_t *distinct = NEW(arena, int32_t, regular.count);
    for (int64_t i = 0; i < regular.count; i++) distinct[i] = integers[regular.places[i]];
    qsort(distinct, (size_t)regular.count, sizeof *distinct, compare);
    for (int64_t i = 0; i < regular.count; i++)
        if (!count || distinct[i] != distinct[count - 1]) distinct[count++] = distinct[i];
    const int32_t *stored = take_numbers(&reading->cursor, count);
    for (int64_t i = 0; i < regular.count; i++)
        corrections[i] = stored[count_up_to(distinct, count, integers[regular.places[i]]) - 1];
    release(arena, mark);
    return corrections;
}

void read_gain(Reading *reading, Rest *rest) {
    double line[2];
    memcpy(line, take(&reading->cursor, sizeof line).data, sizeof line);
    /* Adding -0.0 changes no number. */
    rest->formula = checked_formula(reading->cursor.arena, (Formula){line[0], line[1], 1, -0.0, 0});
    Sparse regular = list_regular(reading->cursor.arena, rest, reading->group->length);
    regular.values = rest->mode == BY_GAIN ? read_for_distinct(reading, regular)
                                           : take_numbers(&reading->cursor, regular.count);
    rest->corrections = regular;
    rest->mode = BY_FORMULA;
}

/* The next value of a sparse list that is read from its start. */
static int32_t next_value(Sparse *list, int32_t *place) {
    if (!list->count || *list->places != (*place)++) return 0;
    list->count--, list->places++;
    return *list->values++;
}

/* One list is for integers that are new, and the other for what differs when one comes again. */
void read_remembered_corrections(Reading *reading, Rest *rest) {
    typedef struct {
        int32_t is_used, index, correction;
    } Memo;
    Arena *arena = reading->cursor.arena;
    const int64_t length = reading->group->length;
    const int32_t *integers = integers_of(reading);
    int32_t *places = NEW(arena, int32_t, length), *values = NEW(arena, int32_t, length);
    const Block *mark = arena->latest;
    Sparse lists[2];
    for (int i = 0; i < 2; i++) lists[i] = read_sparse(&reading->cursor, length);
    Memo *memos = ZEROS(arena, Memo, MEMO_SIZE);
    int32_t taken[2] = {0, 0}, count = 0;
    for (int32_t t = 0; t < length; t++) {
        Memo *memo = &memos[(uint32_t)integers[t] % MEMO_SIZE];
        const int is_known = memo->is_used && memo->index == integers[t];
        const int32_t listed = next_value(&lists[is_known], &taken[is_known]);
        *memo = (Memo){1, integers[t], wrapping_add(is_known ? memo->correction : 0, listed)};
        places[count] = t, values[count] = memo->correction;
        count += memo->correction != 0;
    }
    release(arena, mark);
    rest->corrections = (Sparse){count, places, values};
}

/* They fill the rest of a counted piece. Anywhere else, only the integers tell where they end. */
void read_uncounted_low_bits(Reading *reading, Rest *rest) {
    int64_t size = reading->cursor.rest.size;
    if (!reading->is_counted || reading->group->segment_count) {
        const int32_t *integers = integers_of(reading);
        const Block *mark = reading->cursor.arena->latest;
        const Sparse regular = list_regular(reading->cursor.arena, rest, reading->group->length);
        int64_t bits = 0;
        for (int64_t i = 0; i < regular.count; i++)
            bits += low_count(bit_length(magnitude(integers[regular.places[i]])), rest->leading);
        release(reading->cursor.arena, mark);
        size = (bits + 7) / 8;
    }
    rest->low_bits = take(&reading->cursor, size);
    rest->mode = BY_LEADING_BITS;
}

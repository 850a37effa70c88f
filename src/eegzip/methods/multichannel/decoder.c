/* The one decoder of the default method, as decoder.py calls it: open a group, decode any window
 * of it, and close it. Kernels here return 0, or the address of a fault's text. */
#include <stdlib.h>

#include "layout/samples.h"
#include "methods/multichannel/group.h"

/* ---- Decoding ---- */

/* Segments are decoded together until they have so many rows, if the cache has room for that. */
enum { BATCH_ROWS = 16, BATCH_SAMPLES = 1 << 17 };

typedef struct {
    int64_t path;
    const Group *group;
    Stage stage;
    int64_t start, stop;
    Bytes segments;       /* those that the window touches, end to end */
    const int64_t *sizes; /* of each */
    Records target;
    int64_t origin; /* the target's sample for the group's first */
} Request;

static int64_t segment_start(const Group *group, int64_t segment) {
    return segment ? group->segment_ends[segment - 1] : 0;
}

/* The parts that the window touches. The folds of an earlier form are listed from the first, and
 * `stop` is 0 in those that are not needed. */
static Part *list_parts(Arena *arena, const Request *request, int64_t *count) {
    const Group *group = request->group;
    const int is_folded = group->set.member_count && group->set.form != RESTARTING;
    const int64_t fold_length = is_folded ? group->set.fold_length : group->length;
    const int64_t first = count_up_to(group->segment_ends, group->segment_count, request->start);
    const int64_t last = count_up_to(group->segment_ends, group->segment_count, request->stop - 1);
    *count = group->segment_count ? last - first + 1 : (request->stop - 1) / fold_length + 1;
    Part *parts = NEW(arena, Part, *count);
    Cursor segments = {request->segments, arena};
    for (int64_t p = 0; p < *count; p++) {
        Part part = {p * fold_length, fold_length, 0, {group->own_segment, arena}};
        if (group->segment_count) {
            part.start = segment_start(group, first + p);
            part.length = group->segment_ends[first + p] - part.start;
            part.code.rest = take(&segments, request->sizes[p]);
        }
        /* The low bits of floats can be found only from their signal's start. */
        if (part.start + part.length > request->start || group->join)
            part.stop = lesser(request->stop - part.start, part.length);
        parts[p] = part;
    }
    return parts;
}

static void decode_batch(Arena *arena, const Request *request, Part *parts, int64_t count,
                         const uint8_t *is_wanted, int64_t *progress) {
    const Group *group = request->group;
    const int has_floats = group->join && request->stage == SAMPLES_STAGE;
    int64_t longest = 0;
    for (int64_t p = 0; p < count; p++) longest = greater(longest, parts[p].length);
    const Rows rows = new_rows(arena, count * group->signals, longest);
    const int has_doubles = has_floats && group->float_width == 8;
    uint8_t *doubles = NEW(arena, uint8_t, has_doubles * 8 * group->signals * rows.stride);
    const int are_known = group->integers && request->stage >= INTEGERS_STAGE;
    if (group->set.member_count && !are_known)
        decode_set(arena, request->path, &group->set, parts, count, is_wanted, request->stage,
                   &rows);

    for (int64_t p = 0; p < count; p++) {
        Part *part = &parts[p];
        int32_t *integers = row_at(&rows, p * group->signals);
        uint8_t *values = has_doubles ? doubles : (uint8_t *)integers;
        if (!part->stop) continue;
        for (int64_t s = 0; s < group->signals; s++) {
            int32_t *row = integers + s * rows.stride;
            if (is_wanted[s] && are_known)
                memcpy(row, group->integers + s * group->length + part->start,
                       (size_t)part->stop * 4);
            else if (is_wanted[s])
                expand_signal(&group->each[s], part, request->stage, row);
        }
        if (has_floats)
            group->join(request->path, group, part, is_wanted, integers, values, rows.stride,
                        progress);
        if (request->stage == SAMPLES_STAGE && !are_known) finish(&part->code);
        const int64_t skipped = greater(request->start - part->start, 0);
        if (skipped < part->stop)
            move_samples(request->path, TO_RECORDS, &request->target,
                         request->origin + part->start + skipped, part->stop - skipped,
                         values + skipped * (has_doubles ? 8 : 4), rows.stride);
    }
}

static void decode(Arena *arena, void *argument) {
    const Request *request = argument;
    const Group *group = request->group;
    uint8_t *is_wanted = ZEROS(arena, uint8_t, group->signals);
    int64_t *progress = ZEROS(arena, int64_t, group->signals), count;
    for (int64_t i = 0; i < request->target.count; i++)
        is_wanted[request->target.places[i].row] = 1;
    Part *parts = list_parts(arena, request, &count);
    for (int64_t first = 0, size; first < count; first += size) {
        /* In a short segment, too few rows are far enough ahead of each other to fill the lanes. */
        const int64_t side_by_side = lesser(group->signals, parts[first].length / (2 * CHUNK) + 1);
        int64_t longest = parts[first].length;
        for (size = 1; first + size < count; size++) {
            longest = greater(longest, parts[first + size].length);
            const int64_t samples = (size + 1) * group->signals * (longest + 2 * CHUNK);
            const int is_enough =
                size * side_by_side >= BATCH_ROWS || samples > 4 * BATCH_SAMPLES ||
                (size * side_by_side >= BATCH_ROWS / 2 && samples > BATCH_SAMPLES);
            if (group->segment_count && is_enough) break;
        }
        const Block *mark = arena->latest;
        decode_batch(arena, request, parts + first, size, is_wanted, progress);
        release(arena, mark);
    }
}

/* Samples `start:stop` of the group go to `records`, from their sample `place` on. `description`
 * is as for ez_move_samples. */
EZ_KERNEL ez_decode(int64_t path, const Group *group, int64_t stage, int64_t start, int64_t stop,
                    const uint8_t *segments, int64_t size, const int64_t *sizes, uint8_t *records,
                    const int64_t *description, int64_t place) {
    const Records target = records_from(records, description);
    const Bytes code = {segments, size};
    Request request = {path, group, (Stage)stage, start, stop, code, sizes, target, place - start};
    return attempt_once(decode, &request);
}

void decode_integers(Arena *arena, int64_t path, const Group *group, int32_t *integers) {
    const Block *mark = arena->latest;
    Place *places = NEW(arena, Place, group->signals);
    for (int64_t s = 0; s < group->signals; s++)
        places[s] = (Place){s, 4 * s * group->length, 0, 0};
    const Records target = {(uint8_t *)integers, 0, group->length, 4, 0, group->signals, places};
    Request request = {path, group, INTEGERS_STAGE, 0, group->length, {0}, NULL, target, 0};
    decode(arena, &request);
    release(arena, mark);
}

/* ---- Opening ---- */

typedef struct {
    int64_t path;
    Group *group;
    Cursor cursor;
    int64_t has_segments;
} Opening;

/* However short a segment is, it takes the time of a whole chunk. */
enum { LEAST_MEAN_SEGMENT = 8 };

static void read_segment_ends(Cursor *cursor, Group *group) {
    const char *fault = "the segments do not fit their group";
    const int64_t count = take_within(cursor, 0, group->length / LEAST_MEAN_SEGMENT, fault);
    if (!count) return;
    int32_t *ends = NEW(cursor->arena, int32_t, count), end = 0;
    const int32_t *lengths = add_up(take_numbers(cursor, count - 1), count - 1);
    check_within(cursor, lengths, count - 1, 1, group->length, fault);
    for (int64_t i = 0; i + 1 < count; i++)
        if ((ends[i] = end += lengths[i]) >= group->length) fail(cursor->arena, fault);
    ends[count - 1] = (int32_t)group->length;
    group->segment_count = count, group->segment_ends = ends;
}

static void read_group(Arena *arena, void *argument) {
    Opening *opening = argument;
    opening->cursor.arena = arena;
    if (opening->has_segments) read_segment_ends(&opening->cursor, opening->group);
    read_signals(&opening->cursor, opening->path, opening->group);
}

/* Returns NULL if there is no memory. Another method's `integers` must outlast the group. */
EZ_KERNEL ez_new_group(int64_t signals, int64_t length, const int32_t *integers) {
    Group *group = calloc(1, sizeof *group);
    if (group) group->signals = signals, group->length = length, group->integers = integers;
    return (int64_t)(intptr_t)group;
}

/* Reads the model from `code`, which must outlast it, at `*position`, and moves that on. */
EZ_KERNEL ez_read_group(int64_t path, Group *group, const uint8_t *code, int64_t size,
                        int64_t *position, int64_t has_segments) {
    Opening opening = {path, group, {{code + *position, size - *position}, NULL}, has_segments};
    const int64_t fault = attempt(&group->arena, read_group, &opening);
    *position = size - opening.cursor.rest.size;
    return fault;
}

EZ_KERNEL ez_close_group(Group *group) {
    release(&group->arena, NULL);
    free(group);
    return 0;
}

/* ---- What Python asks of a model ---- */

EZ_KERNEL ez_group_facts(const Group *group, int64_t *facts) {
    const Set *set = &group->set;
    const int64_t found[] = {
        group->arena.bytes, group->segment_count,         (intptr_t)group->segment_ends,
        set->folds,         (intptr_t)set->filters.table, set->filters.references,
        set->filters.lags,  set->filters.ahead,
    };
    memcpy(facts, found, sizeof found);
    return 0;
}

/* Four times the signal's coding, plus its map. */
EZ_KERNEL ez_signal_mode(const Group *group, int64_t signal) {
    return 4 * group->each[signal].coding + group->each[signal].map;
}

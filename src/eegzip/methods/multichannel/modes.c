/* Reads how each signal of a group is coded and mapped. modes.py and runs.py write that. */
#include "coding/patterns.h"
#include "methods/multichannel/group.h"

enum { SHORTEST_PREDICTED = 24, MODES_OF_A_FORM = 6 };

static void read_short_group(Cursor *cursor, Group *group) {
    const int64_t length = group->length;
    const int32_t *firsts = take_numbers(cursor, group->signals * length);
    const int32_t *steps = firsts + group->signals;
    int32_t *row = NEW(cursor->arena, int32_t, group->signals * length);
    for (int64_t s = 0; s < group->signals; s++, row += length, steps += length - 1) {
        row[0] = firsts[s];
        memcpy(row + 1, steps, (size_t)(length - 1) * sizeof *row);
        group->each[s] = (Signal){.coding = LISTED, .indices = add_up(row, length)};
    }
}

static void read_map(Cursor *cursor, Signal *signal, int64_t length) {
    if (signal->map == GRID) {
        signal->origin = (int32_t)take_within(cursor, 0, INT32_MAX, "a grid's origin is too large");
        signal->step = (int32_t)take_within(cursor, 2, INT32_MAX, "a grid's step is out of range");
    } else if (signal->map == TABLE) {
        signal->table_size = take_within(cursor, 1, length, "a table's size is out of range");
        signal->table = add_up(take_numbers(cursor, signal->table_size), signal->table_size);
    }
}

/* A set that stands whole in the model has its one segment after it. */
static void read_set_of(Cursor *cursor, Group *group, Form form, const int32_t *members,
                        int64_t count) {
    group->set = (Set){.form = form, .signals = group->signals, .length = group->length};
    group->set.members = members, group->set.member_count = count;
    read_set(cursor, &group->set);
    if (form == RESTARTING && !group->segment_count) group->own_segment = take_counted(cursor);
    if (form != RESTARTING && group->segment_count)
        fail(cursor->arena, "a set of an earlier form has segments");
}

static const int32_t *read_run_values(Cursor *cursor, int64_t path, int64_t count) {
    const int64_t coding = take_within(cursor, 0, 1 + RESTARTING, "a coding of runs is unknown");
    if (!coding) return add_up(take_numbers(cursor, count), count);
    int32_t *values = NEW(cursor->arena, int32_t, count), member = 0;
    const Block *mark = cursor->arena->latest;
    Signal signal = {.coding = PREDICTED};
    Group inner = {.signals = 1, .length = count, .each = &signal};
    read_set_of(cursor, &inner, (Form)(coding - 1), &member, 1);
    decode_integers(cursor->arena, path, &inner, values);
    release(cursor->arena, mark);
    return values;
}

static void read_runs(Cursor *cursor, int64_t path, Signal *signal, int64_t length) {
    const char *fault = "the runs do not fit their signal";
    const int64_t count = signal->run_count = take_within(cursor, 1, length, fault);
    int32_t *ends = NEW(cursor->arena, int32_t, count), end = 0;
    const Block *mark = cursor->arena->latest;
    const int32_t *lengths = take_numbers_within(cursor, count - 1, 1, length, fault);
    for (int64_t i = 0; i + 1 < count; i++)
        if ((ends[i] = end += lengths[i]) >= length) fail(cursor->arena, fault);
    release(cursor->arena, mark);
    ends[count - 1] = (int32_t)length;
    signal->run_ends = ends;
    signal->indices = read_run_values(cursor, path, count);
}

static void read_patterns(Cursor *cursor, Signal *signal, int64_t length) {
    const Bytes code = take_counted(cursor);
    int32_t *indices = NEW(cursor->arena, int32_t, length);
    const Block *mark = cursor->arena->latest;
    int32_t *memory = ZEROS(cursor->arena, int32_t, PATTERN_WORDS);
    ez_patterns(1, indices, length, (uint8_t *)code.data, code.size, memory);
    release(cursor->arena, mark);
    signal->indices = indices;
}

/* A mode is 6 times the set's form, twice the map, and 1 for a signal that is not in the set. */
void read_signals(Cursor *cursor, int64_t path, Group *group) {
    group->each = ZEROS(cursor->arena, Signal, group->signals);
    if (group->length < SHORTEST_PREDICTED) {
        read_short_group(cursor, group);
        return;
    }
    const int32_t *modes = take_numbers(cursor, group->signals);
    int32_t *members = NEW(cursor->arena, int32_t, group->signals), count = 0;
    for (int32_t s = 0; s < group->signals; s++) {
        const int32_t form = modes[s] / MODES_OF_A_FORM, is_apart = modes[s] % 2;
        if (modes[s] < 0 || form + is_apart > RESTARTING)
            fail(cursor->arena, "a signal's mode is unknown");
        Signal *signal = &group->each[s];
        signal->map = (Map)(modes[s] % MODES_OF_A_FORM / 2);
        signal->coding = !is_apart ? PREDICTED : form ? PATTERNS : RUNS;
        read_map(cursor, signal, group->length);
        if (signal->coding == PREDICTED) members[count++] = s;
        if (signal->coding == RUNS) read_runs(cursor, path, signal, group->length);
        if (signal->coding == PATTERNS) read_patterns(cursor, signal, group->length);
    }
    if (count)
        read_set_of(cursor, group, (Form)(modes[members[0]] / MODES_OF_A_FORM), members, count);
}

static void expand_runs(const Signal *signal, const Part *part, int32_t *row) {
    int64_t run = count_up_to(signal->run_ends, signal->run_count, part->start);
    for (int64_t t = 0; t < part->stop; run++) {
        const int64_t end = lesser(signal->run_ends[run] - part->start, part->stop);
        const int32_t index = signal->indices[run];
        while (t < end) row[t++] = index;
    }
}

/* A predicted signal's row holds its indices already. */
void expand_signal(const Signal *signal, const Part *part, Stage stage, int32_t *row) {
    const int64_t count = part->stop;
    if (signal->coding == RUNS) expand_runs(signal, part, row);
    if (signal->coding == PATTERNS || signal->coding == LISTED)
        memcpy(row, signal->indices + part->start, (size_t)count * sizeof *row);
    if (stage < INTEGERS_STAGE) return;
    const Signal own = *signal;
    for (int64_t t = 0; own.map == GRID && t < count; t++)
        row[t] = wrapping_add(own.origin, wrapping_mul(own.step, row[t]));
    /* An index past the table, which only damage makes, takes the nearer end. */
    for (int64_t t = 0; own.map == TABLE && t < count; t++)
        row[t] = own.table[lesser(greater(row[t], 0), own.table_size - 1)];
}

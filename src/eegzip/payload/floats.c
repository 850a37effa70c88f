/* Reads the rests of a group of floats. floats.py writes them. */
#include "payload/floats.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { NO_CORRECTIONS, FOR_EACH_SAMPLE, REMEMBERED, BY_INDEX };
enum { INDICES_PER_SAMPLE = 4, LARGEST_BASE = 1 << 12 };

static Sparse read_places(Cursor *cursor, int64_t length) {
    const char *fault = "a listed sample lies past the end of its block";
    const int64_t count = take_within(cursor, 0, length, fault);
    int32_t *places = take_numbers_within(cursor, count, 0, length, fault), last = -1;
    for (int64_t i = 0; i < count; i++)
        if ((places[i] = last += places[i] + 1) >= length) fail(cursor->arena, fault);
    return (Sparse){count, places, NULL};
}

Sparse read_sparse(Cursor *cursor, int64_t length) {
    Sparse sparse = read_places(cursor, length);
    sparse.values = take_numbers(cursor, sparse.count);
    return sparse;
}

static List read_list(Cursor *cursor, int64_t count, int64_t width) {
    if (!count) return (List){0};
    const Bytes packed = take_counted(cursor);
    return (List){packed, count, width, ZEROS(cursor->arena, uint8_t, count * width)};
}

static Strays read_strays(Cursor *cursor, int64_t length, int64_t width) {
    const Sparse where = read_places(cursor, length);
    return (Strays){where, read_list(cursor, where.count, width)};
}

/* The text has no decimal point, so no locale changes what it means. */
static double read_number(Cursor *cursor) {
    const long long digits = take_signed(cursor);
    double number;
    char text[48];
    if (!digits) return memcpy(&number, take(cursor, sizeof number).data, sizeof number), number;
    snprintf(text, sizeof text, "%llde%lld", digits, (long long)take_signed(cursor));
    return strtod(text, NULL);
}

/* No other formula gives a NaN, whose bits would depend on the processor. */
Formula checked_formula(Arena *arena, Formula formula) {
    const int is_finite = isfinite(formula.gain) && isfinite(formula.offset) &&
                          isfinite(formula.scale) && isfinite(formula.shift);
    if (!is_finite || formula.scale == 0) fail(arena, "a formula's numbers are out of range");
    return formula;
}

static Formula read_formula(Cursor *outer) {
    Cursor cursor = {take_counted(outer), outer->arena};
    const int64_t switches = take_within(&cursor, 0, 127, "a formula's switches are unknown");
    double numbers[] = {0, 0, 1, 0};
    for (int place = 0; place < 4; place++)
        if (switches & (8 << place)) numbers[place] = read_number(&cursor);
    finish(&cursor);
    const double flags = (double)(switches % 8);
    return checked_formula(cursor.arena,
                           (Formula){numbers[0], numbers[1], numbers[2], numbers[3], flags});
}

static void read_by_index(Cursor *cursor, Rest *rest, int64_t length) {
    const char *fault = "the corrected indices are out of range";
    rest->first_index = take_signed(cursor);
    rest->index_count = take_within(cursor, 1, INDICES_PER_SAMPLE * length, fault);
    if (rest->first_index != (int32_t)rest->first_index) fail(cursor->arena, fault);
    int32_t *by_index = ZEROS(cursor->arena, int32_t, rest->index_count);
    const Sparse listed = read_sparse(cursor, rest->index_count);
    for (int64_t i = 0; i < listed.count; i++) by_index[listed.places[i]] = listed.values[i];
    rest->by_index = by_index;
}

static void read_corrections(Reading *reading, Rest *rest) {
    Cursor *cursor = &reading->cursor;
    const int64_t listing = take_within(cursor, 0, BY_INDEX, "a listing of corrections is unknown");
    if (listing == REMEMBERED) read_remembered_corrections(reading, rest);
    if (listing == BY_INDEX) read_by_index(cursor, rest, reading->group->length);
    if (listing == FOR_EACH_SAMPLE || listing == BY_INDEX)
        rest->corrections = read_sparse(cursor, reading->group->length);
}

static void read_leading_bits(Reading *reading, Rest *rest) {
    Cursor *cursor = &reading->cursor;
    const char *fault = "a float's leading bits are out of range";
    const int64_t base = take_signed(cursor);
    if (base < -LARGEST_BASE || base > LARGEST_BASE) fail(cursor->arena, fault);
    const int64_t significant = take_within(cursor, 1, stored_bits((int)rest->width) + 1, fault);
    rest->leading = (Leading){(int32_t)base, (int32_t)significant};
    if (rest->mode == BY_OLD_LEADING_BITS)
        read_uncounted_low_bits(reading, rest);
    else if (!reading->group->segment_count)
        rest->low_bits = take_counted(cursor);
}

static void read_rest(Reading *reading, Rest *rest) {
    Cursor *cursor = &reading->cursor;
    const int64_t length = reading->group->length;
    rest->mode = take_within(cursor, 0, BY_LEADING_BITS, "a float's coding is unknown");
    rest->stored_mode = rest->mode;
    if (rest->mode == AS_SINGLES) {
        if (rest->width != 8) fail(cursor->arena, "singles are coded as singles");
        rest->wider = read_strays(cursor, length, 8);
        rest->width = 4;
        read_rest(reading, rest);
        return;
    }
    if (rest->mode == BY_TABLE) {
        const int64_t size = take_within(cursor, 1, length, "a table's size is out of range");
        rest->table = read_list(cursor, size, rest->width);
        return;
    }
    if (rest->mode == BY_FORMULA) rest->formula = read_formula(cursor);
    rest->strays = read_strays(cursor, length, rest->width);
    if (rest->mode == BY_FORMULA)
        read_corrections(reading, rest);
    else if (rest->mode == BY_GAIN || rest->mode == BY_JITTERED_GAIN)
        read_gain(reading, rest);
    else
        read_leading_bits(reading, rest);
}

static void read_rests(Arena *arena, void *argument) {
    Reading *reading = argument;
    Group *group = reading->group;
    group->rests = ZEROS(arena, Rest, group->signals);
    for (reading->signal = 0; reading->signal < group->signals; reading->signal++) {
        Cursor outer = reading->cursor;
        if (reading->is_counted) reading->cursor.rest = take_counted(&outer);
        group->rests[reading->signal].width = group->float_width;
        read_rest(reading, &group->rests[reading->signal]);
        if (reading->is_counted) finish(&reading->cursor), reading->cursor = outer;
    }
    group->join = join_floats;
}

/* As ez_read_group, for what follows it in a group of floats of `width` bytes. */
EZ_KERNEL ez_read_rests(int64_t path, Group *group, const uint8_t *code, int64_t size,
                        int64_t *position, int64_t width, int64_t are_counted) {
    const Cursor cursor = {{code + *position, size - *position}, &group->arena};
    Reading reading = {cursor, path, 0, are_counted, group};
    group->float_width = width;
    const int64_t fault = attempt(&group->arena, read_rests, &reading);
    *position = reading.cursor.rest.data - code;
    return fault;
}

/* ---- The lists, which Python must unpack before anything is decoded. A signal has three. ---- */

static const List *list_numbered(const Group *group, int64_t number) {
    const Rest *rest = &group->rests[number / 3];
    return number % 3 == 0   ? &rest->wider.list
           : number % 3 == 1 ? &rest->strays.list
                             : &rest->table;
}

/* The number of the first list from `number` on that holds anything, or -1. `facts` gets the
 * address and the size of its packed bytes, and their size when unpacked. */
EZ_KERNEL ez_next_list(const Group *group, int64_t number, int64_t *facts) {
    for (; number < 3 * group->signals; number++) {
        const List *list = list_numbered(group, number);
        facts[0] = (intptr_t)list->packed.data, facts[1] = list->packed.size;
        if ((facts[2] = list->count * list->width)) return number;
    }
    return -1;
}

/* `unpacked` has the lowest byte of each float, then the next byte of each, and so on. */
EZ_KERNEL ez_fill_list(const Group *group, int64_t number, const uint8_t *unpacked) {
    const List *list = list_numbered(group, number);
    for (int64_t byte = 0; byte < list->width; byte++)
        for (int64_t i = 0; i < list->count; i++)
            list->values[i * list->width + byte] = *unpacked++;
    return 0;
}

/* For dumps: the signal's mode, whether it is doubles coded as singles, and its counts of strays,
 * of corrected samples and of indices with a correction of their own. */
EZ_KERNEL ez_rest_facts(const Group *group, int64_t signal, int64_t *facts) {
    const Rest *rest = &group->rests[signal];
    facts[0] = rest->stored_mode, facts[1] = rest->width < group->float_width;
    facts[2] = rest->strays.where.count + rest->wider.where.count;
    facts[3] = rest->corrections.count, facts[4] = rest->index_count;
    return 0;
}

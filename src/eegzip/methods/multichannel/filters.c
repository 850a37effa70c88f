/* Reads the filters and the restarts of a predicted set. filters.py writes them. */
#include "methods/multichannel/predicted.h"

static int64_t total_of(const int32_t *counts, int64_t rows) {
    int64_t total = 0;
    for (int64_t i = 0; i < rows; i++) total += counts[i];
    return total;
}

/* Numbers of like size stand together: by lag, then by place in the list, then by row. */
static void read_references(Cursor *cursor, Set *set, const int32_t *counts, int64_t rows) {
    const Filters *filters = &set->filters;
    const int64_t total = total_of(counts, rows);
    const int32_t *distances = take_numbers(cursor, total);
    const int32_t *cross = take_numbers(cursor, total * filters->lags);
    for (int64_t place = 0; place < filters->references; place++)
        for (int64_t i = 0; i < rows; i++) {
            if (place >= counts[i]) continue;
            const int64_t line = line_of(set, i), distance = *distances++;
            if (distance < 1 || distance > i % set->member_count)
                fail(cursor->arena, "a reference is no earlier signal");
            int32_t *stored = filter_line(filters, line) + DISTANCES;
            stored[place] = (int32_t)(line - line_of(set, i - distance));
            stored += filters->references + place * filters->lags;
            for (int64_t lag = 0; lag < filters->lags; lag++) stored[lag] = cross[lag * total];
            cross++;
        }
}

void read_filters(Cursor *cursor, Set *set) {
    const int64_t rows = set->folds * set->member_count, lines = set->folds * set->signals;
    Filters *filters = &set->filters;
    filters->lags = take_within(cursor, 2, MAX_LAGS, "a reference has too many coefficients");
    filters->ahead = take_within(cursor, 0, filters->lags - 2, "a filter looks too far ahead");

    const int has_firsts = set->form != RESTARTING;
    int32_t *centres = take_numbers(cursor, (7 + has_firsts) * rows), *firsts = centres + rows;
    int32_t *fine = add_up(firsts + has_firsts * rows, rows), *coarse = fine + rows;
    int32_t *wide = coarse + rows, *orders = add_up(wide + rows, rows);
    int32_t *counts = add_up(orders + rows, rows), *levels = counts + rows;
    check_within(cursor, fine, 2 * rows, 0, MAX_SHIFT, "a filter's shift is out of range");
    check_within(cursor, orders, rows, 0, MAX_OWN - 1, "a filter's order is out of range");
    check_within(cursor, counts, rows, 0, MAX_REFERENCES, "a filter has too many references");
    for (int64_t i = 0; i < rows; i++)
        filters->references = greater(filters->references, counts[i]);

    const int32_t *own = take_numbers(cursor, total_of(orders, rows));
    filters->table = ZEROS(cursor->arena, int32_t, lines * line_width(filters));
    set->firsts = NEW(cursor->arena, int32_t, has_firsts * lines);
    for (int64_t i = 0; i < rows; own += orders[i++]) {
        int32_t *stored = filter_line(filters, line_of(set, i));
        stored[CENTRE] = centres[i], stored[SHIFT] = fine[i] + coarse[i];
        stored[COARSE] = coarse[i], stored[WIDE] = wide[i], stored[OWN] = levels[i];
        memcpy(stored + OWN + 1, own, (size_t)orders[i] * sizeof *own);
        if (stored[SHIFT] > MAX_SHIFT) fail(cursor->arena, "a filter's shift is out of range");
        if (has_firsts) set->firsts[line_of(set, i)] = wrapping_add(centres[i], firsts[i]);
    }
    read_references(cursor, set, counts, rows);
}

/* Both lists go by place, and then by row. */
void read_restarts(Cursor *cursor, Set *set) {
    const int64_t rows = set->folds * set->member_count, places = HEAD + set->filters.ahead;
    const char *fault = "a restart is out of range";
    const int32_t *orders = add_up(take_numbers(cursor, rows), rows);
    check_within(cursor, orders, rows, 0, HEAD - 1, fault);
    int64_t total = 0;
    for (int64_t i = 0; i < rows; i++) total += greater(orders[i] - 1, 0);
    const int32_t *reflections =
        take_numbers_within(cursor, total, 1 - REFLECTION_UNIT, REFLECTION_UNIT - 1, fault);
    int32_t *bits = take_numbers(cursor, places * rows);
    set->restarts = ZEROS(cursor->arena, Restart, set->folds * set->signals);
    for (int64_t place = 0; place < places; place++, bits += rows) {
        check_within(cursor, add_up(bits, rows), rows, 0, MOST_LOW_BITS, fault);
        for (int64_t i = 0; i < rows; i++) {
            Restart *restart = &set->restarts[line_of(set, i)];
            restart->order = orders[i];
            if (place + 1 < orders[i]) restart->reflections[place] = *reflections++;
            *(place < HEAD ? &restart->head_bits[place] : &restart->tail_bits[place - HEAD]) =
                bits[i];
        }
    }
}

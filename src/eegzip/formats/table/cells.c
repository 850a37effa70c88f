/* Finds the cells of a table's lines, and the numbers in them. Restoring needs none of this. */
#include <math.h>
#include <stdlib.h>

#include "native/kernel.h"

enum { TEXT, NUMBER, BLANK, TIME, CLOCK };                /* the kinds of columns */
enum { IS_EMPTY, HAS_NUMBER, HAS_TEXT };                  /* what a cell holds */
enum { END, OTHER_LINE, LONG_ROW, SHORT_ROW, EMPTY_ROW }; /* the places that a scan reports */

#define SPACED_COMMA 0 /* as a separator */
#define MOST_DIGITS 40

typedef struct {
    const uint8_t *start, *end;
} Span;

typedef struct {
    const uint8_t *next, *end; /* `next` is NULL after the last cell */
    int separator, point;
} Line;

static int is_digit(uint8_t letter) { return letter >= '0' && letter <= '9'; }
static int is_blank(uint8_t letter) { return letter == ' ' || letter == '\t'; }

static int is_padding(uint8_t letter) {
    return is_blank(letter) || letter == '"' || letter == 0 || letter == 0x1A;
}

static int separates(const Line *line, const uint8_t *at) {
    if (line->separator == ' ') return is_blank(*at);
    if (line->separator != SPACED_COMMA) return *at == line->separator;
    return *at == ',' && (at + 1 == line->end || !is_digit(at[1]));
}

/* The next cell, without its spaces and quotes. After the last they are empty. */
static Span take_cell(Line *line) {
    if (!line->next) return (Span){line->end, line->end};
    const uint8_t *start = line->next, *end;
    while (start < line->end && (*start == ' ' || (line->separator == ' ' && *start == '\t')))
        start++;
    const int has_quotes = start < line->end && *start == '"';
    int is_quoted = 0;
    for (end = start; end < line->end && (is_quoted || !separates(line, end)); end++)
        is_quoted ^= has_quotes && *end == '"';
    line->next = end < line->end ? end + 1 : NULL;
    while (start < end && is_padding(*start)) start++;
    while (start < end && is_padding(end[-1])) end--;
    return (Span){start, end};
}

static int is_word(const uint8_t *at, const uint8_t *end, const char *word) {
    while (at < end && *word && (*at | 0x20) == *word) at++, word++;
    return at == end && !*word;
}

static int read_word(const uint8_t *at, const uint8_t *end, double *value) {
    static const char *const words[] = {"inf", "infinity", "nan",  "na",
                                        "n/a", "#n/a",     "null", "none"};
    for (size_t i = 0; i < sizeof words / sizeof *words; i++)
        if (is_word(at, end, words[i])) return *value = i < 2 ? INFINITY : NAN, 1;
    return 0;
}

/* The nearest double to those digits times 10^`exponent`. `digits` has room for the exponent. */
static double to_double(char *digits, int count, uint64_t whole, int exponent) {
    static const double powers[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                    1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                    1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
    if (!count) return 0;
    if (count <= 16 && whole >> 53 == 0 && abs(exponent) <= 22) /* both are exact as doubles */
        return exponent < 0 ? (double)whole / powers[-exponent] : (double)whole * powers[exponent];
    /* Without a decimal mark, the locale does not matter. */
    digits[count++] = 'e';
    digits[count++] = exponent < 0 ? '-' : '+';
    for (int unit = 1000000; unit; unit /= 10)
        digits[count++] = (char)('0' + abs(exponent) / unit % 10);
    digits[count] = 0;
    return strtod(digits, NULL);
}

static const uint8_t *read_exponent(const uint8_t *at, const uint8_t *end, int *exponent) {
    if (at == end || (*at | 0x20) != 'e') return at;
    const int sign = ++at < end && *at == '-' ? -1 : 1;
    int written = 0;
    at += at < end && (*at == '-' || *at == '+');
    if (at == end) return NULL;
    for (; at < end && is_digit(*at); at++) written = (int)lesser(10 * written + *at - '0', 9999);
    *exponent += sign * written;
    return at;
}

/* The size of a mark that stands before a group of three digits, or 0. */
static int group_mark_size(const uint8_t *at, const uint8_t *end) {
    const int size = *at == 0xC2 ? 2 : *at == 0xE2 ? 3 : 1;
    if (end - at < size + 3 || (end - at > size + 3 && is_digit(at[size + 3]))) return 0;
    const int is_mark = size == 1
                            ? *at && strchr(".,' ", *at)
                            : !memcmp(at, size == 2 ? "\xC2\xA0" : "\xE2\x80\xAF", (size_t)size);
    return is_mark && is_digit(at[size]) && is_digit(at[size + 1]) && is_digit(at[size + 2]) ? size
                                                                                             : 0;
}

/* A point or a comma between thousands is beyond doubt only in a number with a decimal mark. */
static int read_number(Span cell, int point, double *value) {
    const uint8_t *at = cell.start, *end = cell.end;
    const int minus_size = end - at > 3 && !memcmp(at, "\xE2\x88\x92", 3) ? 3 : *at == '-';
    const uint8_t *first = at += minus_size ? minus_size : *at == '+';
    char digits[MOST_DIGITS + 12];
    uint64_t whole = 0;
    int count = 0, exponent = 0, has_digits = 0, has_point = 0, needs_point = 0;
    for (; at < end; at++) {
        if (is_digit(*at)) {
            has_digits = 1;
            exponent += (count == MOST_DIGITS) - has_point;
            if (count == MOST_DIGITS || (!count && *at == '0')) continue;
            digits[count++] = (char)*at;
            whole = 10 * whole + (uint64_t)(*at - '0');
        } else if (*at == point && !has_point) {
            has_point = 1;
        } else if (has_digits && !has_point && group_mark_size(at, end)) {
            needs_point |= *at == '.' || *at == ',';
            at += group_mark_size(at, end) - 1;
        } else {
            break;
        }
    }
    if (has_digits && needs_point <= has_point && read_exponent(at, end, &exponent) == end)
        *value = to_double(digits, count, whole, exponent);
    else if (!read_word(first, end, value))
        return 0;
    if (minus_size && *value == *value) *value = -*value;
    return 1;
}

/* Narrows the cell to a time such as 14:57:32.796, which is read as seconds. */
static int read_clock(Span *cell, double *value) {
    const uint8_t *colon = memchr(cell->start, ':', (size_t)(cell->end - cell->start));
    if (!colon || cell->end - colon < 6 || colon[3] != ':') return 0;
    Span clock = {colon, colon + 6};
    double hours, minutes, seconds;
    while (clock.start > cell->start && is_digit(clock.start[-1])) clock.start--;
    const int point = cell->end - clock.end > 1 && is_digit(clock.end[1]) ? *clock.end : 0;
    if (point == '.' || point == ',')
        for (clock.end++; clock.end < cell->end && is_digit(*clock.end);) clock.end++;
    if (!read_number((Span){clock.start, colon}, '.', &hours) ||
        !read_number((Span){colon + 1, colon + 3}, '.', &minutes) ||
        !read_number((Span){colon + 4, clock.end}, point == ',' ? ',' : '.', &seconds))
        return 0;
    if (cell->end - clock.end >= 2 && is_word(cell->end - 2, cell->end, "am"))
        hours = fmod(hours, 12);
    if (cell->end - clock.end >= 2 && is_word(cell->end - 2, cell->end, "pm"))
        hours = fmod(hours, 12) + 12;
    *cell = clock;
    *value = (hours * 60 + minutes) * 60 + seconds;
    return 1;
}

static uint8_t read_cell(Span cell, int kind, int point, const uint8_t *text, int32_t *span,
                         double *value) {
    uint8_t state = IS_EMPTY;
    *value = NAN;
    if (cell.start < cell.end) {
        const int is_read =
            kind == CLOCK ? read_clock(&cell, value) : read_number(cell, point, value);
        state = is_read ? HAS_NUMBER : HAS_TEXT;
    }
    span[0] = (int32_t)(cell.start - text);
    span[1] = (int32_t)(cell.end - text);
    return state;
}

static int is_comment(const uint8_t *at, const uint8_t *end) {
    while (at < end && is_padding(*at)) at++;
    if (at == end) return 0;
    const uint8_t *after = at + 1; /* a spreadsheet's error, such as #N/A or #DIV/0! */
    while (after < end && ((*after >= 'A' && *after <= 'Z') || *after == '/' || *after == '0'))
        after++;
    if (end - at >= 4 && *at == '#' &&
        (!memcmp(at, "#N/A", 4) || (after < end && (*after == '!' || *after == '?'))))
        return 0;
    return *at == '#' || *at == '%' || (*at == '/' && at + 1 < end && at[1] == '/');
}

/* Whether a cell that is no number is a word, such as "Total", rather than a damaged number. */
static int is_title(Span cell) {
    const int begins_so = (*cell.start | 0x20) >= 'a' && (*cell.start | 0x20) <= 'z';
    while (cell.start < cell.end && *cell.start != '.' && *cell.start != ',') cell.start++;
    return begins_so && (cell.end - cell.start < 2 || !is_digit(cell.start[1]));
}

static void report(int64_t *place, int64_t position) { *place = *place < 0 ? position : *place; }

/* Fills a span, a value and a state for each column that is not TEXT, in up to `most` rows, and
   returns their count. `places` gets where the scan ended, and the first odd line of each sort. */
EZ_KERNEL ez_scan_rows(const uint8_t *text, int64_t size, int64_t separator, int64_t point,
                       const uint8_t *kinds, int64_t columns, int64_t most, int32_t *spans,
                       double *values, uint8_t *states, int64_t *places) {
    int64_t rows = 0, done = 0, end = 0;
    places[OTHER_LINE] = places[LONG_ROW] = places[SHORT_ROW] = places[EMPTY_ROW] = -1;
    while (end < size && rows < most) {
        while (end < size && (text[end] == '\n' || text[end] == '\r')) end++;
        const int64_t start = end;
        while (end < size && text[end] != '\n' && text[end] != '\r') end++;
        if (is_comment(text + start, text + end)) continue;
        Line line = {text + start, text + end, (int)separator, (int)point};
        int64_t at = done;
        int samples = 0, times = 0, faults = 0, words = 0, is_note = 0, is_short = 0, is_long = 0;
        for (int64_t column = 0; column < columns; column++) {
            const int kind = kinds[column];
            is_short |= !line.next && kind == NUMBER;
            const Span cell = take_cell(&line);
            if (kind == TEXT) {
                words += cell.start < cell.end;
                continue;
            }
            const int state = states[at] =
                read_cell(cell, kind, line.point, text, &spans[2 * at], &values[at]);
            at++;
            samples += state == HAS_NUMBER && kind < TIME;
            times += state == HAS_NUMBER && kind >= TIME;
            faults += state == HAS_TEXT && kind != BLANK;
            words += state == HAS_TEXT;
            is_note |= !column && faults && is_title(cell);
        }
        while (line.next && !is_long) {
            const Span cell = take_cell(&line);
            is_long = cell.start < cell.end;
        }
        /* A line with only a time is a missing sample, but with some words it is an event. */
        if (samples ? !is_note : times && words == faults && !(faults && is_short) && !is_long) {
            rows++;
            done = at;
            if (is_long) report(&places[LONG_ROW], start);
            if (is_short) report(&places[SHORT_ROW], start);
        } else if (words || is_long) {
            report(&places[OTHER_LINE], start);
        } else if (!is_short && start < end && text[start] != 0 && text[start] != 0x1A) {
            report(&places[EMPTY_ROW], start); /* pandas writes a row of NaN in this way */
        }
    }
    places[END] = end;
    return rows;
}

/* As above, for all the cells from `start` to `end`, of which there are at most that many and 1. */
EZ_KERNEL ez_scan_line(const uint8_t *text, int64_t start, int64_t end, int64_t separator,
                       int64_t point, int32_t *spans, double *values, uint8_t *states) {
    Line line = {text + start, text + end, (int)separator, (int)point};
    int64_t count = 0;
    for (; line.next; count++)
        states[count] = read_cell(take_cell(&line), NUMBER, line.point, text, &spans[2 * count],
                                  &values[count]);
    return count;
}

/* Prints the rows of a table from records and edits, and finds the records and edits for a text. */
#include "rewriting/transcripts/decimals.h"

enum { WHOLE, STEPS, GRID, SINGLE_GRID, SINGLE, DOUBLE }; /* what a record stores */
enum { PLACES, SIGNIFICANT, SHORTEST };                   /* how it is rounded */
enum { ALL_ZEROS, NO_ZEROS, ONE_IF_PLAIN, ONE_ZERO };     /* what ends a fraction */
enum { AS_USUAL, AS_BEFORE, CORRECT, NEW_TEXT };          /* edits */

#define LONGEST_NUMBER 160
#define LONGEST_EDIT 30 /* without its text */

/* As `Column` in tables.py, which has checked the ranges. */
typedef struct {
    double gain, offset;
    uint8_t storage, rounding, precision, ties_up, zeros, point, plus, hour_digits;
    uint8_t letter, exponent_plus, exponent_digits;
    int8_t least_plain, least_scientific;
    uint8_t width, gap_size, gap[33];
} Column;

/* A gap or a cell, as it stands after the rows so far. */
typedef struct {
    const uint8_t *text;
    int64_t size, shows_text;
    uint64_t sum; /* of a cell's steps */
} Field;

typedef struct {
    uint8_t *next;
    const uint8_t *end;
    int64_t last; /* the field of the last edit, counted through the rows from 1 */
} Edits;

static int stored_bytes(const Column *column) { return column->storage == DOUBLE ? 8 : 4; }

static uint64_t with_sign(Decimal number) {
    return number.is_negative ? 0 - number.digits : number.digits;
}

static Decimal from_signed(uint64_t digits, int exponent) {
    return (Decimal){(int)(digits >> 63), exponent, digits >> 63 ? 0 - digits : digits};
}

static Decimal round_float(const Column *column, double value) {
    const int precision = column->precision, has_places = column->rounding == PLACES;
    const double size = fabs(value), factor = has_places ? (double)power_of_ten(precision) : 1;
    const int by_digits = column->rounding == SIGNIFICANT;
    Decimal number = {0, has_places ? -precision : by_digits ? 1 - precision : 0, 0};
    if (size >= SMALLEST_ROUNDED && size * factor < LARGEST_ROUNDED) {
        const Binary binary = as_binary(value, column->storage == SINGLE ? 24 : 53);
        number = has_places  ? round_at(binary, -precision, column->ties_up)
                 : by_digits ? round_to_digits(binary, precision, column->ties_up)
                             : round_to_shortest(binary);
    }
    number.is_negative = value == value && signbit(value);
    return number;
}

static Decimal to_decimal(const Column *column, const uint8_t *stored, uint64_t sum) {
    const int32_t index = (int32_t)load_bytes(stored, 4);
    double value = index * column->gain + column->offset;
    float single;
    switch (column->storage) {
        case WHOLE:
            return from_signed((uint64_t)(int64_t)index, -column->precision);
        case STEPS:
            return from_signed(sum + (uint64_t)(int64_t)index, -column->precision);
        case SINGLE_GRID:
            value = (float)value;
            break;
        case SINGLE:
            value = (memcpy(&single, stored, 4), single);
            break;
        case DOUBLE:
            memcpy(&value, stored, 8);
    }
    return round_float(column, value);
}

static Decimal corrected(Decimal number, uint64_t correction) {
    return correction ? from_signed(with_sign(number) + correction, number.exponent) : number;
}

/* Text is written from its last character to its first. Each step returns the new start. */
static uint8_t *put_digits(uint8_t *start, uint64_t value, int least) {
    for (; value || least > 0; value /= 10, least--) *--start = (uint8_t)('0' + value % 10);
    return start;
}

/* Takes the fraction off `digits`, so that the whole part stays. */
static uint8_t *put_fraction(uint8_t *start, const Column *column, uint64_t *digits, int places,
                             int needs_one) {
    for (; column->zeros != ALL_ZEROS && places > 0 && *digits % 10 == 0; places--) *digits /= 10;
    if (places <= 0 && !needs_one) return start;
    if (places <= 0) *--start = '0';
    for (; places > 0; places--, *digits /= 10) *--start = (uint8_t)('0' + *digits % 10);
    *--start = column->point;
    return start;
}

static uint8_t *put_number(uint8_t *start, const Column *column, Decimal number) {
    const int count = count_digits(number.digits);
    const int leading = count ? count - 1 + number.exponent : 0;
    int places = -number.exponent, needs_one = column->zeros >= ONE_IF_PLAIN;
    if (leading < column->least_plain || leading >= column->least_scientific) {
        start = put_digits(start, magnitude(leading), column->exponent_digits);
        if (leading < 0 || column->exponent_plus) *--start = leading < 0 ? '-' : '+';
        *--start = column->letter;
        places += leading;
        needs_one = column->zeros == ONE_ZERO;
    }
    start = put_fraction(start, column, &number.digits, places, needs_one);
    start = put_digits(start, 0, -places);
    for (int part = 0; column->hour_digits && part < 2; part++, number.digits /= 60) {
        start = put_digits(start, number.digits % 60, 2);
        *--start = ':';
    }
    start = put_digits(start, number.digits, column->hour_digits ? column->hour_digits : 1);
    if (number.is_negative || column->plus) *--start = number.is_negative ? '-' : '+';
    return start;
}

typedef struct {
    uint8_t room[LONGEST_NUMBER];
    const uint8_t *text;
    int64_t size, indent;
} Spelling;

static void spell(Spelling *out, const Column *column, Decimal number) {
    uint8_t *end = out->room + LONGEST_NUMBER, *start = put_number(end, column, number);
    for (out->indent = 0; end - start < column->width; out->indent++) *--start = ' ';
    out->text = start;
    out->size = end - start;
}

/* -1 if it is cut off or too long. */
static int64_t take_number(Edits *edits) {
    int64_t value = 0;
    for (int shift = 0; shift < 63 && edits->next < edits->end; shift += 7) {
        value |= (int64_t)(*edits->next & 0x7F) << shift;
        if (*edits->next++ < 0x80) return value;
    }
    return -1;
}

/* Finds the field of the next edit, which is 0 after the last. */
static int move_on(Edits *edits) {
    const int64_t distance = take_number(edits);
    if (distance < 0 || distance > INT32_MAX) return 0;
    edits->last = distance ? edits->last + distance : 0;
    return 1;
}

static int take_edit(Edits *edits, Field *field, uint64_t *correction) {
    const int64_t code = take_number(edits), size = code - NEW_TEXT;
    const int64_t zigzagged = code == CORRECT ? take_number(edits) : 0;
    if (code < 0 || zigzagged < 0 || size > edits->end - edits->next) return 0;
    *correction = (uint64_t)(zigzagged >> 1) ^ (0 - (uint64_t)(zigzagged & 1));
    field->shows_text = code == AS_BEFORE || code >= NEW_TEXT;
    if (code >= NEW_TEXT) {
        field->text = edits->next;
        field->size = size;
        edits->next += size;
    }
    return move_on(edits);
}

/* Returns the size of the text. `fields` has two zeroed entries for each column. */
EZ_KERNEL ez_print_rows(const Column *columns, int64_t count, const uint8_t *records, int64_t rows,
                        uint8_t *rest, int64_t rest_size, Field *fields, uint8_t *out,
                        int64_t room) {
    Edits edits = {rest, rest + rest_size, 0};
    Spelling spelling;
    int64_t done = 0, position = 0;
    if (!move_on(&edits)) return EZ_DAMAGED;
    for (int64_t row = 0; row < rows; row++) {
        for (int64_t place = 0; place < 2 * count; place++) {
            const Column *column = &columns[place / 2];
            Field *field = &fields[place];
            uint64_t correction = 0;
            if (++position == edits.last && !take_edit(&edits, field, &correction))
                return EZ_DAMAGED;
            const uint8_t *text = field->shows_text ? field->text : column->gap;
            int64_t size = field->shows_text ? field->size : column->gap_size;
            if (place % 2 && !field->shows_text) {
                const Decimal number =
                    corrected(to_decimal(column, records, field->sum), correction);
                field->sum = with_sign(number);
                spell(&spelling, column, number);
                text = spelling.text;
                size = spelling.size;
            }
            if (size > room - done) return EZ_DAMAGED;
            if (size) memcpy(out + done, text, (size_t)size);
            done += size;
            if (place % 2) records += stored_bytes(column);
        }
    }
    const int64_t tail = edits.end - edits.next;
    if (edits.last || tail > room - done) return EZ_DAMAGED;
    memcpy(out + done, edits.next, (size_t)tail);
    return done + tail;
}

/* What follows is the encoder. Whatever it gets wrong, it finds by printing, and keeps as text. */

static void put_varint(Edits *edits, uint64_t value) {
    for (; value > 0x7F; value >>= 7) *edits->next++ = (uint8_t)(value | 0x80);
    *edits->next++ = (uint8_t)value;
}

static void put_edit(Edits *edits, int64_t position, int64_t code) {
    put_varint(edits, (uint64_t)(position - edits->last));
    put_varint(edits, (uint64_t)code);
    edits->last = position;
}

static int is_same(const uint8_t *text, int64_t size, const uint8_t *other, int64_t other_size) {
    if (size != other_size) return 0;
    while (size && text[size - 1] == other[size - 1]) size--;
    return !size;
}

static void show_usual(Edits *edits, int64_t position, Field *field, uint64_t correction) {
    if (correction || field->shows_text) put_edit(edits, position, correction ? CORRECT : AS_USUAL);
    if (correction) put_varint(edits, (correction << 1) ^ (0 - (correction >> 63)));
    field->shows_text = 0;
}

static void show_text(Edits *edits, int64_t position, Field *field, const uint8_t *text,
                      int64_t size) {
    if (!is_same(text, size, field->text, field->size)) {
        put_edit(edits, position, NEW_TEXT + size);
        memcpy(edits->next, text, (size_t)size);
        edits->next += size;
    } else if (!field->shows_text) {
        put_edit(edits, position, AS_BEFORE);
    }
    *field = (Field){text, size, 1, field->sum};
}

/* A cell's number in units of 10^`exponent`, with its sign. Fails unless it is whole and small. */
static int in_units(const uint8_t *text, const uint8_t *end, int exponent, uint64_t *result) {
    const int is_negative = *text == '-';
    uint64_t digits = 0, minutes = 0;
    int shift = -exponent, is_fraction = 0, written = 0;
    for (; text < end && (*text | 0x20) != 'e'; text++) {
        if (*text == ':') minutes = 60 * (minutes + digits), digits = 0;
        if (*text == '.' || *text == ',') digits += minutes, minutes = 0, is_fraction = 1;
        if (*text < '0' || *text > '9') continue;
        if (digits >= power_of_ten(17)) return 0;
        digits = 10 * digits + (uint64_t)(*text - '0');
        shift -= is_fraction;
    }
    for (const uint8_t *at = text; at < end && written < 1000; at++)
        if (*at >= '0' && *at <= '9') written = 10 * written + (*at - '0');
    shift += text + 1 < end && text[1] == '-' ? -written : written;
    digits += minutes;
    if (shift < 0 || count_digits(digits) + shift > 18) return 0;
    *result = with_sign((Decimal){is_negative, 0, digits * power_of_ten(shift)});
    return 1;
}

/* Leaves `stored` as it is where the number does not fit. */
static void store(const Column *column, double value, const uint8_t *text, const uint8_t *end,
                  const Field *field, uint8_t *stored) {
    const float single = (float)value;
    uint64_t units;
    double index = NAN;
    if (column->storage == DOUBLE) memcpy(stored, &value, 8);
    if (column->storage == SINGLE) memcpy(stored, &single, 4);
    if (column->storage == WHOLE) index = value * (double)power_of_ten(column->precision);
    if (column->storage == GRID || column->storage == SINGLE_GRID)
        index = (value - column->offset) / column->gain;
    /* A page's first number would be a spike among the steps, so a correction gives it. */
    if (column->storage == STEPS && field->sum && in_units(text, end, -column->precision, &units))
        index = (double)(int64_t)(units - field->sum);
    if (fabs(index) < INT32_MAX)
        store_bytes(stored, (uint64_t)(int64_t)(index + copysign(0.5, index)), 4);
}

/* Whether `spelling` is the cell at `start:end`, with spaces before it that lie after `low`. */
static int fits(const Spelling *spelling, const uint8_t *low, const uint8_t *start,
                const uint8_t *end) {
    if (spelling->indent > start - low) return 0;
    start -= spelling->indent;
    return is_same(start, end - start, spelling->text, spelling->size);
}

/* The room in `rest` that `ez_transcribe_rows` may need. */
EZ_KERNEL ez_rest_room(int64_t size, int64_t cells) { return size + 2 * cells * LONGEST_EDIT + 1; }

/* `spans` has each cell's start and end in the text, and `values` its number, or NaN. Fills the
   zeroed `records`, and returns the size of the `rest`. */
EZ_KERNEL ez_transcribe_rows(const Column *columns, int64_t count, const uint8_t *text,
                             int64_t size, const int32_t *spans, const double *values, int64_t rows,
                             Field *fields, uint8_t *records, uint8_t *rest) {
    Edits edits = {rest, NULL, 0};
    Spelling spelling;
    const uint8_t *done = text;
    int64_t record_size = 0, position = 0;
    for (int64_t place = 0; place < count; place++) record_size += stored_bytes(&columns[place]);
    for (int64_t row = 0; row < rows; row++) {
        for (int64_t place = 0; place < count; place++, spans += 2, values++) {
            const Column *column = &columns[place];
            Field *gap = &fields[2 * place], *cell = gap + 1;
            const uint8_t *start = text + spans[0] < done ? done : text + spans[0];
            const uint8_t *end = text + spans[1] < done ? done : text + spans[1];
            uint64_t correction = 0, units;
            int is_printed = 0;
            /* A cell without a number repeats the last one, which costs least. */
            if (row && column->storage != STEPS)
                memcpy(records, records - record_size, (size_t)stored_bytes(column));
            if (isfinite(*values)) {
                store(column, *values, start, end, cell, records);
                Decimal number = to_decimal(column, records, cell->sum);
                spell(&spelling, column, number);
                is_printed = fits(&spelling, done, start, end);
                if (!is_printed && count_digits(number.digits) <= 18 &&
                    in_units(start, end, number.exponent, &units)) {
                    correction = units - with_sign(number);
                    number = corrected(number, correction);
                    spell(&spelling, column, number);
                    is_printed = fits(&spelling, done, start, end);
                }
                if (is_printed) {
                    cell->sum = with_sign(number);
                    start -= spelling.indent;
                }
            }
            if (is_same(done, start - done, column->gap, column->gap_size))
                show_usual(&edits, ++position, gap, 0);
            else
                show_text(&edits, ++position, gap, done, start - done);
            if (is_printed)
                show_usual(&edits, ++position, cell, correction);
            else
                show_text(&edits, ++position, cell, start, end - start);
            done = end;
            records += stored_bytes(column);
        }
    }
    put_varint(&edits, 0);
    memcpy(edits.next, done, (size_t)(text + size - done));
    return edits.next - rest + (text + size - done);
}

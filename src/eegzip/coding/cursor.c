#include "coding/cursor.h"

enum { MAX_VARINT_BYTES = 9 };

Bytes take(Cursor *cursor, int64_t size) {
    if (size > cursor->rest.size) fail(cursor->arena, "a field runs past the end of its section");
    Bytes taken = {cursor->rest.data, size};
    cursor->rest = (Bytes){taken.data + size, cursor->rest.size - size};
    return taken;
}

Bytes take_counted(Cursor *cursor) { return take(cursor, take_varint(cursor)); }

int64_t take_varint(Cursor *cursor) {
    int64_t value = 0;
    for (int i = 0; i < MAX_VARINT_BYTES; i++) {
        uint8_t byte = *take(cursor, 1).data;
        value |= (int64_t)(byte & 0x7F) << (7 * i);
        if (byte < 0x80) return value;
    }
    fail(cursor->arena, "a number is too long");
}

int64_t take_signed(Cursor *cursor) {
    int64_t zigzagged = take_varint(cursor);
    return (zigzagged >> 1) ^ -(zigzagged & 1);
}

int64_t take_within(Cursor *cursor, int64_t low, int64_t high, const char *fault) {
    int64_t value = take_varint(cursor);
    if (value < low || value > high) fail(cursor->arena, fault);
    return value;
}

void finish(Cursor *cursor) {
    if (cursor->rest.size) fail(cursor->arena, "a section is longer than its content");
}

int32_t *take_numbers(Cursor *cursor, int64_t count) {
    Bytes code = count ? take_counted(cursor) : take(cursor, 0);
    int32_t *numbers = NEW(cursor->arena, int32_t, count);
    if (ez_numbers(1, numbers, count, (uint8_t *)code.data, code.size))
        fail(cursor->arena, "a coded number is wider than 32 bits");
    return numbers;
}

int32_t *take_numbers_within(Cursor *cursor, int64_t count, int64_t low, int64_t high,
                             const char *fault) {
    int32_t *numbers = take_numbers(cursor, count);
    check_within(cursor, numbers, count, low, high, fault);
    return numbers;
}

void check_within(Cursor *cursor, const int32_t *numbers, int64_t count, int64_t low, int64_t high,
                  const char *fault) {
    for (int64_t i = 0; i < count; i++)
        if (numbers[i] < low || numbers[i] > high) fail(cursor->arena, fault);
}

int32_t *add_up(int32_t *numbers, int64_t count) {
    for (int64_t i = 1; i < count; i++) numbers[i] = wrapping_add(numbers[i], numbers[i - 1]);
    return numbers;
}

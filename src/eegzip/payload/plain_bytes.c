/* Puts the bytes that are no samples back into their records. plain_bytes.py takes them out. */
#include "native/kernel.h"

/* `columns` has the offset and the size of each of `count` parts of a record. By column, each byte
 * is the difference from the same byte of the record before. */
EZ_KERNEL ez_place_plain_bytes(const uint8_t *plain, int64_t is_by_column, const int64_t *columns,
                               int64_t count, uint8_t *records, int64_t record_count,
                               int64_t record_size) {
    for (int64_t r = 0; !is_by_column && r < record_count; r++)
        for (const int64_t *part = columns; part < columns + 2 * count; plain += part[1], part += 2)
            memcpy(records + r * record_size + part[0], plain, (size_t)part[1]);
    for (const int64_t *part = columns; is_by_column && part < columns + 2 * count; part += 2)
        for (int64_t at = part[0]; at < part[0] + part[1]; at++) {
            uint8_t byte = 0;
            for (int64_t r = 0; r < record_count; r++)
                records[r * record_size + at] = byte = (uint8_t)(byte + *plain++);
        }
    return 0;
}

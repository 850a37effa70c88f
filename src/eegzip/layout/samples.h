/* Samples between records, as a file has them, and rows of 32-bit integers or of floats. */
#ifndef EZ_SAMPLES_H
#define EZ_SAMPLES_H

#include "native/simd.h"

enum { TO_RECORDS, TO_ROWS };
enum { IS_UNSIGNED = 1, IS_BIG_ENDIAN = 2, IS_PACKED = 4 };

/* Where the samples of one row begin in a record. In a packed field, signals are interleaved. */
typedef struct {
    int64_t row, offset, turn, turns;
} Place;

/* Each place has `run` samples of `width` bytes in each record. An array is a single record. */
typedef struct {
    uint8_t *bytes;
    int64_t record_size, run, width, flags, count;
    const Place *places;
} Records;

/* Python describes them as those five numbers, and then the places. */
static inline Records records_from(uint8_t *bytes, const int64_t *numbers) {
    const Place *places = (const Place *)(numbers + 5);
    return (Records){bytes, numbers[0], numbers[1], numbers[2], numbers[3], numbers[4], places};
}

/* Moves `count` samples of each place, from the records' sample `first` on. The rows have eight
 * bytes for a double, and four for any other sample. */
void move_samples(int64_t path, int direction, const Records *records, int64_t first, int64_t count,
                  uint8_t *rows, int64_t stride);

#endif

/* 16-bit samples in this machine's byte order, between records and rows. NumPy could do it, but
 * takes three times as long on runs as short as an EDF record's. */
#include "native/kernel.h"
#include "native/simd.h"

/* A field has `signals` runs of `length` samples in each record; a row is one signal's runs. */
#define MOVE_SAMPLES(name, target)                                                     \
    target static void name(int64_t to_rows, uint8_t *restrict field, int64_t records, \
                            int64_t record_size, int64_t signals, int64_t length,      \
                            int32_t *restrict rows, int64_t stride) {                  \
        for (int64_t signal = 0; signal < signals; signal++)                           \
            for (int64_t record = 0; record < records; record++) {                     \
                uint8_t *run = field + record * record_size + 2 * signal * length;     \
                int32_t *row = rows + signal * stride + record * length;               \
                int16_t sample;                                                        \
                for (int64_t i = 0; to_rows && i < length; i++)                        \
                    memcpy(&sample, run + 2 * i, 2), row[i] = sample;                  \
                for (int64_t i = 0; !to_rows && i < length; i++)                       \
                    sample = (int16_t)row[i], memcpy(run + 2 * i, &sample, 2);         \
            }                                                                          \
    }

MOVE_SAMPLES(move_samples, )
#if EZ_HAS_AVX2
MOVE_SAMPLES(move_samples_avx2, EZ_AVX2)
#endif

EZ_KERNEL ez_move_samples(int64_t simd, int64_t to_rows, uint8_t *field, int64_t records,
                          int64_t record_size, int64_t signals, int64_t length, int32_t *rows,
                          int64_t stride) {
    EZ_CHOOSE(simd, move_samples)(to_rows, field, records, record_size, signals, length, rows,
                                  stride);
    return 0;
}

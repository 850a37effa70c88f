#ifndef EZ_PATTERNS_H
#define EZ_PATTERNS_H

#include "native/kernel.h"

enum { PATTERN_WORDS = 7 * (1 << 16) + 2 * 18 }; /* of `memory`, which starts as zeros */

EZ_KERNEL ez_patterns(int64_t decoding, int32_t *signal, int64_t length, uint8_t *code,
                      int64_t size, int32_t *memory);

#endif

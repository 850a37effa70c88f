#include "native/simd.h"

#if EZ_HAS_128
#define WIDTH 4
#include "native/interleave_vectors.h"
#endif

#include "native/simd.h"

#if EZ_HAS_AVX2
#define WIDTH 8
#include "native/interleave_vectors.h"
#endif

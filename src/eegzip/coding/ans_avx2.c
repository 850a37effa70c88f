#include "native/simd.h"

#if EZ_HAS_AVX2
#define WIDTH 8
#include "coding/ans_vectors.h"
#endif

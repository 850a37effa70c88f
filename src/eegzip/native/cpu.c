#include "native/kernel.h"
#include "native/simd.h"

EZ_KERNEL ez_cpu_has_avx2(void) {
#if EZ_HAS_AVX2
    return __builtin_cpu_supports("avx2") != 0;
#else
    return 0;
#endif
}

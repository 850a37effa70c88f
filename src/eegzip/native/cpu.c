#include "native/simd.h"

EZ_KERNEL ez_fastest_path(void) {
#if EZ_HAS_AVX2
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2")) return PATH_AVX2;
    return __builtin_cpu_supports("sse4.1") ? PATH_128 : PATH_PORTABLE;
#else
    return EZ_HAS_128 ? PATH_128 : PATH_PORTABLE;
#endif
}

#include "native/simd.h"

#if EZ_HAS_AVX2
/* __builtin_cpu_supports needs a runtime that not every compiler's libraries start. */
#include <cpuid.h>

static int has_all(unsigned flags, unsigned wanted) { return (flags & wanted) == wanted; }

static int system_saves_wide_registers(void) {
    unsigned low, high;
    __asm__ volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
    return has_all(low, 6);
}

EZ_KERNEL ez_fastest_path(void) {
    unsigned a, b, basic, later, d;
    if (!__get_cpuid(1, &a, &b, &basic, &d) || !has_all(basic, bit_SSE4_1)) return PATH_PORTABLE;
    if (!has_all(basic, bit_OSXSAVE | bit_AVX) || !system_saves_wide_registers()) return PATH_128;
    if (!__get_cpuid_count(7, 0, &a, &later, &b, &d)) return PATH_128;
    return has_all(later, bit_AVX2 | bit_BMI | bit_BMI2) ? PATH_AVX2 : PATH_128;
}
#else
EZ_KERNEL ez_fastest_path(void) { return EZ_HAS_128 ? PATH_128 : PATH_PORTABLE; }
#endif

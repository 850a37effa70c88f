/* Kernels have up to three paths: portable, 128-bit vectors (SSE4.1 or NEON), and AVX2.
 * All give the same bytes. The first argument of a kernel, `path`, chooses. */
#ifndef EZ_SIMD_H
#define EZ_SIMD_H

#include "native/kernel.h"

enum { PATH_PORTABLE, PATH_128, PATH_AVX2 };

#if defined(__GNUC__) && defined(__x86_64__)
#define EZ_HAS_128 1
#define EZ_HAS_AVX2 1
#define EZ_TARGET_128 __attribute__((target("sse4.1")))
#define EZ_TARGET_AVX2 __attribute__((target("avx2,bmi,bmi2,lzcnt,popcnt")))
#define EZ_CHOOSE(path, name) ((path) == PATH_AVX2 ? name##_avx2 : (path) ? name##_128 : name)
#elif defined(__GNUC__) && defined(__aarch64__)
#define EZ_HAS_128 1
#define EZ_HAS_AVX2 0
#define EZ_TARGET_128
#define EZ_CHOOSE(path, name) ((path) ? name##_128 : name)
#else
#define EZ_HAS_128 0
#define EZ_HAS_AVX2 0
#define EZ_CHOOSE(path, name) ((void)(path), name)
#endif

/* Declares a portable function and its siblings. */
#define EZ_ON_EACH_PATH(type, name, parameters) \
    type name parameters, name##_128 parameters, name##_avx2 parameters

/* Plain loops need no siblings: the compiler vectorises them, once for each path.
 * This exports the EZ_INLINE function `name` as the kernel ez_`name`. */
#define EZ_EXPORT_FOR_EACH_PATH(name, parameters, arguments)       \
    EZ_COPIES(name, parameters, arguments)                         \
    EZ_KERNEL ez_##name(int64_t path, EZ_UNBRACKETED parameters) { \
        EZ_CALL_COPY(path, name, arguments)                        \
        return name arguments;                                     \
    }

#define EZ_UNBRACKETED(...) __VA_ARGS__
#if EZ_HAS_AVX2
#define EZ_COPIES(name, parameters, arguments)                                    \
    EZ_TARGET_128 static int64_t name##_128 parameters { return name arguments; } \
    EZ_TARGET_AVX2 static int64_t name##_avx2 parameters { return name arguments; }
#define EZ_CALL_COPY(path, name, arguments) \
    if (path) return (path == PATH_AVX2 ? name##_avx2 : name##_128) arguments;
#else /* NEON is part of aarch64, so the portable copy has it already */
#define EZ_COPIES(name, parameters, arguments)
#define EZ_CALL_COPY(path, name, arguments) (void)path;
#endif

#endif

/* What every kernel shares. Kernels are C11. They allocate only through arena.h, and their only
 * global state is the tables that ez_start fills. */
#ifndef EZ_KERNEL_H
#define EZ_KERNEL_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "The kernels need a little-endian machine."
#endif

#ifdef _WIN32
#define EZ_KERNEL __declspec(dllexport) int64_t
#else
#define EZ_KERNEL __attribute__((visibility("default"))) int64_t
#endif

/* For the parts of a loop that is compiled anew for each instruction set, or each constant. */
#ifdef __GNUC__
#define EZ_INLINE static inline __attribute__((always_inline))
#else
#define EZ_INLINE static inline
#endif

#if defined(__SANITIZE_ADDRESS__)
#define EZ_IS_SANITIZED 1
#elif defined(__has_feature)
#define EZ_IS_SANITIZED __has_feature(address_sanitizer)
#else
#define EZ_IS_SANITIZED 0
#endif

/* What a decoding kernel returns when its input cannot have come from the encoder. */
#define EZ_DAMAGED (-1)

static inline int64_t lesser(int64_t a, int64_t b) { return a < b ? a : b; }
static inline int64_t greater(int64_t a, int64_t b) { return a > b ? a : b; }

/* How many of the `rising` numbers are at most `limit`. */
static inline int64_t count_up_to(const int32_t *rising, int64_t count, int64_t limit) {
    int64_t low = 0;
    while (low < count) {
        const int64_t middle = (low + count) / 2;
        if (rising[middle] <= limit)
            low = middle + 1;
        else
            count = middle;
    }
    return low;
}

/* Samples and errors wrap modulo 2^32, so that every 32-bit input has an exact inverse. */
static inline int32_t wrapping_add(int32_t a, int32_t b) {
    return (int32_t)((uint32_t)a + (uint32_t)b);
}

static inline int32_t wrapping_sub(int32_t a, int32_t b) {
    return (int32_t)((uint32_t)a - (uint32_t)b);
}

static inline int32_t wrapping_mul(int32_t a, int32_t b) {
    return (int32_t)((uint32_t)a * (uint32_t)b);
}

static inline uint32_t magnitude(int32_t value) {
    return value < 0 ? 0u - (uint32_t)value : (uint32_t)value;
}

/* 0, -1, 1, -2, 2 ... become 0, 1, 2, 3, 4 ... */
static inline uint32_t zigzag(int32_t value) {
    return ((uint32_t)value << 1) ^ (value < 0 ? UINT32_MAX : 0u);
}

static inline int32_t unzigzag(uint32_t zigzagged) {
    return (int32_t)((zigzagged >> 1) ^ (0u - (zigzagged & 1u)));
}

/* Numbers of up to eight bytes, the lowest first, as every supported machine has them. */
EZ_INLINE uint64_t load_bytes(const uint8_t *bytes, int count) {
    uint16_t two;
    uint32_t four;
    uint64_t eight;
    if (count == 8) return memcpy(&eight, bytes, 8), eight;
    if (count == 4) return memcpy(&four, bytes, 4), four;
    if (count == 2) return memcpy(&two, bytes, 2), two;
    return count == 1 ? bytes[0] : (uint32_t)(bytes[0] | (bytes[1] << 8) | (bytes[2] << 16));
}

EZ_INLINE void store_bytes(uint8_t *bytes, uint64_t value, int count) {
    uint16_t two = (uint16_t)value;
    uint32_t four = (uint32_t)value;
    if (count == 8) memcpy(bytes, &value, 8);
    if (count == 4) memcpy(bytes, &four, 4);
    if (count == 2) memcpy(bytes, &two, 2);
    for (int i = 0; count % 2 && i < count; i++) bytes[i] = (uint8_t)(value >> (8 * i));
}

/* The bits needed to write `value`; 0 needs none. */
static inline int bit_length(uint64_t value) {
#ifdef __GNUC__
    return value ? 64 - __builtin_clzll(value) : 0;
#else
    int length = 0;
    for (; value; value >>= 1) length++;
    return length;
#endif
}

#endif

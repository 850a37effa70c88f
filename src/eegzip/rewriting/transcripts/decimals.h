/* Rounds floats to decimals with exact integer arithmetic, so every machine gets the same digits.
 */
#ifndef EZ_DECIMALS_H
#define EZ_DECIMALS_H

#include <math.h>

#include "native/kernel.h"

#define MOST_DIGITS 19
/* Floats outside this range count as 0. */
#define SMALLEST_ROUNDED 1e-40
#define LARGEST_ROUNDED 1e18

typedef struct {
    int is_negative;
    int exponent; /* of the last digit */
    uint64_t digits;
} Decimal;

typedef struct {
    uint64_t significand;
    int exponent;
} Binary;

/* A number that was rounded down, with the first bit that it lost, and whether any other was 1. */
typedef struct {
    uint64_t whole;
    int half, sticky;
} Floor;

static inline uint64_t power_of_ten(int exponent) {
    static const double powers[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,  1e8,  1e9,
                                    1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19};
    return (uint64_t)powers[exponent];
}

/* 0 has none. 1233 / 4096 is just below log10(2). */
static inline int count_digits(uint64_t value) {
    const int guess = (bit_length(value) * 1233) >> 12;
    return guess + (value >= power_of_ten(guess));
}

/* The magnitude of a normal double, whose last place is then that of a float of so many `bits`. */
static inline Binary as_binary(double value, int bits) {
    uint64_t pattern;
    memcpy(&pattern, &value, sizeof pattern);
    const uint64_t leading_one = (uint64_t)1 << 52;
    const uint64_t significand = (pattern & (leading_one - 1)) | leading_one;
    return (Binary){significand >> (53 - bits), (int)((pattern >> 52) & 0x7FF) - 1022 - bits};
}

/* `number` times 10^`power`, for a power of 0 to 60 and a result below 2^64. */
static inline Floor scale(Binary number, int power) {
    uint32_t limbs[10] = {(uint32_t)number.significand, (uint32_t)(number.significand >> 32)};
    int used = 2;
    for (int left = power; left > 0; left -= 13) {
        const int step = left < 13 ? left : 13; /* 5^13 fits a limb */
        const uint64_t factor = power_of_ten(step) >> step;
        uint64_t carry = 0;
        for (int i = 0; i < used; i++, carry >>= 32)
            limbs[i] = (uint32_t)(carry += limbs[i] * factor);
        limbs[used++] = (uint32_t)carry;
    }
    const int dropped = -(number.exponent + power);
    if (dropped <= 0) return (Floor){(limbs[0] | ((uint64_t)limbs[1] << 32)) << -dropped, 0, 0};
    const int limb = (dropped - 1) / 32, bit = (dropped - 1) % 32; /* of the half */
    const uint64_t above = limbs[limb + 1] | ((uint64_t)limbs[limb + 2] << 32);
    Floor result = {(above << (31 - bit)) | ((uint64_t)limbs[limb] >> (bit + 1)),
                    (int)((limbs[limb] >> bit) & 1), (limbs[limb] & ((1u << bit) - 1)) != 0};
    for (int i = 0; i < limb; i++) result.sticky |= limbs[i] != 0;
    return result;
}

/* The nearest multiple of 10^`exponent`. A tie goes to the even one, unless `ties_up` is set. */
static inline Decimal round_at(Binary number, int exponent, int ties_up) {
    Floor down = scale(number, exponent < 0 ? -exponent : 0);
    if (exponent > 0) {
        const uint64_t unit = power_of_ten(exponent), rest = down.whole % unit;
        down = (Floor){down.whole / unit, rest >= unit / 2,
                       down.half || down.sticky || rest % (unit / 2)};
    }
    const int goes_up = down.half && (down.sticky || ties_up || (down.whole & 1));
    return (Decimal){0, exponent, down.whole + (uint64_t)goes_up};
}

/* The power of ten that gives `number` 18 or 19 digits. 78913 / 2^18 is just below log10(2). */
static inline int filling_power(Binary number) {
    const int top_bit = bit_length(number.significand) - 1 + number.exponent;
    return 17 - (top_bit < 0 ? -((-top_bit * 78913) >> 18) - 1 : (top_bit * 78913) >> 18);
}

static inline Decimal round_to_digits(Binary number, int count, int ties_up) {
    const int power = filling_power(number);
    const int exponent = count_digits(scale(number, power).whole) - power - count;
    const Decimal rounded = round_at(number, exponent, ties_up);
    if (rounded.digits < power_of_ten(count)) return rounded;
    return (Decimal){0, exponent + 1, rounded.digits / 10};
}

/* The fewest digits that lie within half a last place of `number`. */
static inline Decimal round_to_shortest(Binary number) {
    const int power = filling_power(number);
    const uint64_t twice = 2 * number.significand;
    uint64_t low = scale((Binary){twice - 1, number.exponent - 1}, power).whole;
    uint64_t high = scale((Binary){twice + 1, number.exponent - 1}, power).whole;
    int exponent = -power;
    for (; low / 10 < high / 10; low /= 10, high /= 10) exponent++;
    return round_at(number, exponent, 0);
}

#endif

/* What vectors.h lists, for NEON on aarch64. */
#include <arm_neon.h>

#define OF_TWO(name, intrinsic, type) \
    INLINE Ints name(Ints a, Ints b) { return (Ints)intrinsic((type)a, (type)b); }

OF_TWO(least, vminq_s32, int32x4_t)
OF_TWO(most, vmaxq_s32, int32x4_t)
OF_TWO(least_word, vminq_u32, uint32x4_t)
OF_TWO(up, vshlq_s32, int32x4_t)
OF_TWO(shuffle_bytes, vqtbl1q_u8, uint8x16_t)

INLINE Ints down(Ints value, Ints by) { return (Ints)vshlq_u32((uint32x4_t)value, (int32x4_t)-by); }
INLINE Ints down_signed(Ints value, Ints by) { return up(value, -by); }
INLINE Floats least_float(Floats a, Floats b) {
    return (Floats)vminq_f32((float32x4_t)a, (float32x4_t)b);
}
INLINE int lane_mask(Ints chosen) { return vaddvq_s32((int32x4_t)(chosen & (Ints){1, 2, 4, 8})); }
INLINE int count_lanes(int mask) { return (int)((0x4332322132212110u >> (4 * mask)) & 7); }
INLINE Ints pick(Ints chosen, Ints yes, Ints no) { return (chosen & yes) | (~chosen & no); }

INLINE Ints look_up(const uint32_t *table, Ints places) {
    Words at = (Words)places;
    return (Ints)(Words){table[at[0]], table[at[1]], table[at[2]], table[at[3]]};
}

INLINE void load_columns(const int32_t *const *rows, int64_t at, Ints *columns) {
    int32x4x2_t even = vzipq_s32(vld1q_s32(rows[0] + at), vld1q_s32(rows[2] + at));
    int32x4x2_t odd = vzipq_s32(vld1q_s32(rows[1] + at), vld1q_s32(rows[3] + at));
    for (int half = 0; half < 2; half++) {
        int32x4x2_t two = vzipq_s32(even.val[half], odd.val[half]);
        columns[2 * half] = (Ints)two.val[0];
        columns[2 * half + 1] = (Ints)two.val[1];
    }
}

INLINE Longs add_products(Longs sums, int32_t factor, const int32_t *from) {
    return sums + (Longs)vmull_n_s32(vld1_s32(from), factor);
}

INLINE Ints pair_products(Ints a, Ints b) {
    int32x4_t low = vmull_s16(vget_low_s16((int16x8_t)a), vget_low_s16((int16x8_t)b));
    return (Ints)vpaddq_s32(low, vmull_high_s16((int16x8_t)a, (int16x8_t)b));
}

INLINE void store_alternating(int32_t *to, Ints even, Ints odd) {
    int32x4x2_t both = {{(int32x4_t)even, (int32x4_t)odd}};
    vst2q_s32(to, both);
}

INLINE void pack_words(Ints values, int mask, const int32_t *orders, uint8_t *below) {
    store(below - 16, shuffle_bytes(values, load(orders + 4 * mask)));
}

INLINE Ints spread_words(const uint8_t *from, int mask, const int32_t *orders) {
    return shuffle_bytes(load(from), load(orders + 4 * mask));
}

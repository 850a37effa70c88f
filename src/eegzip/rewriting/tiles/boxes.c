/* Copies a box of samples between two arrays, whose axes may lie in different orders. */
#include "native/kernel.h"

/* The steps are in bytes. */
typedef struct {
    int64_t length, target_step, source_step;
} Axis;

EZ_INLINE void copy_line(uint8_t *target, const uint8_t *source, Axis axis, int width) {
    for (int64_t i = 0; i < axis.length; i++)
        memcpy(target + i * axis.target_step, source + i * axis.source_step, (size_t)width);
}

static void copy_box(uint8_t *target, const uint8_t *source, const Axis *axes, int64_t count,
                     int64_t width) {
    const Axis axis = *axes;
    if (count > 1)
        for (int64_t i = 0; i < axis.length; i++)
            copy_box(target + i * axis.target_step, source + i * axis.source_step, axes + 1,
                     count - 1, width);
    else if (axis.target_step == width && axis.source_step == width)
        memcpy(target, source, (size_t)(axis.length * width));
    else if (width == 8)
        copy_line(target, source, axis, 8);
    else if (width == 4)
        copy_line(target, source, axis, 4);
    else if (width == 2)
        copy_line(target, source, axis, 2);
    else
        copy_line(target, source, axis, 1);
}

/* A sample has a `width` of 1, 2, 4 or 8 bytes. The caller has checked that the box fits both. */
EZ_KERNEL ez_copy_box(uint8_t *target, const uint8_t *source, const Axis *axes, int64_t count,
                      int64_t width) {
    copy_box(target, source, axes, count, width);
    return 0;
}

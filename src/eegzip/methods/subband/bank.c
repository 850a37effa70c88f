/* The cosine-modulated filter bank in polyphase form: a window, a fold, and a DCT-IV.
 *
 * `signal` has TAPS - BANDS more samples than the frames have coefficients; bank.py joins its
 * ends. `cosines` is the DCT's matrix, which is its own transpose and its own inverse. */
#include "native/kernel.h"

enum { BANDS = 32, TAPS = 288, PARTS = TAPS / BANDS };

static inline void transform(const double *restrict from, const double *restrict cosines,
                             double *restrict to) {
    /* Half of the sums at a time, as that many fit the registers. */
    for (int half = 0; half < BANDS; half += BANDS / 2) {
        double sums[BANDS / 2] = {0};
        for (const double *row = cosines + half, *next = from; next < from + BANDS; row += BANDS) {
            double weight = *next++;
            for (int j = 0; j < BANDS / 2; j++) sums[j] += weight * row[j];
        }
        memcpy(to + half, sums, sizeof sums);
    }
}

/* Past its 32 points a cosine of the DCT repeats, backwards in every odd part of the window.
 * `window` is the prototype with the signs of those repeats. */
EZ_KERNEL ez_subband_analyse(const double *signal, int64_t frames, const double *window,
                             const double *cosines, double *grid) {
    for (int64_t frame = 0; frame < frames; frame++, signal += BANDS, grid += BANDS) {
        double sums[2][BANDS] = {{0}};
        for (int part = 0; part < PARTS; part++)
            for (int j = 0; j < BANDS; j++)
                sums[part & 1][j] += window[part * BANDS + j] * signal[part * BANDS + j];
        for (int j = 0; j < BANDS; j++) sums[0][j] += sums[1][BANDS - 1 - j];
        transform(sums[0], cosines, grid);
    }
    return 0;
}

/* Adds each frame's share to `signal`. */
EZ_KERNEL ez_subband_synthesise(const double *grid, int64_t frames, const double *restrict window,
                                const double *cosines, double *restrict signal) {
    for (int64_t frame = 0; frame < frames; frame++, signal += BANDS, grid += BANDS) {
        double points[2][BANDS];
        transform(grid, cosines, points[0]);
        for (int j = 0; j < BANDS; j++) points[1][j] = points[0][BANDS - 1 - j];
        for (int part = 0; part < PARTS; part++)
            for (int j = 0; j < BANDS; j++)
                signal[part * BANDS + j] += window[part * BANDS + j] * points[part & 1][j];
    }
    return 0;
}

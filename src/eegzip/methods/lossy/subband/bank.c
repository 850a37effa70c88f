/* The cosine-modulated filter bank in polyphase form: a window, a fold, and a DCT-IV.
 *
 * Past its 32 points a cosine of the DCT repeats, backwards in every odd part of the window, and
 * `window` is the prototype with the signs of those repeats. `cosines` is the DCT's matrix, which
 * is its own inverse. `signal` has TAPS - BANDS more samples than there are coefficients. */
#include "native/kernel.h"
#include "native/simd.h"

enum { BANDS = 32, TAPS = 288, PARTS = TAPS / BANDS };

EZ_INLINE int64_t subband_analyse(const double *signal, int64_t frames, const double *window,
                                  const double *restrict cosines, double *restrict grid) {
    for (int64_t frame = 0; frame < frames; frame++, signal += BANDS, grid += BANDS) {
        double folded[2][BANDS] = {{0}}, sums[BANDS] = {0};
        for (int part = 0; part < PARTS; part++)
            for (int j = 0; j < BANDS; j++)
                folded[part & 1][j] += window[part * BANDS + j] * signal[part * BANDS + j];
        for (int i = 0; i < BANDS; i++) folded[0][i] += folded[1][BANDS - 1 - i];
        for (const double *row = cosines, *next = folded[0]; next < folded[0] + BANDS;
             row += BANDS) {
            double point = *next++;
            if (point != 0)
                for (int j = 0; j < BANDS; j++) sums[j] += point * row[j];
        }
        memcpy(grid, sums, sizeof sums);
    }
    return 0;
}

/* A coefficient is its level, moved towards zero by `pull`, times its frame's step. */
EZ_INLINE int64_t subband_synthesise(const int32_t *levels, const double *steps, double pull,
                                     int64_t frames, const double *restrict window,
                                     const double *restrict cosines, double *restrict signal) {
    for (int64_t frame = 0; frame < frames; frame++, signal += BANDS, levels += BANDS) {
        double sums[BANDS] = {0}, backwards[BANDS];
        int used[BANDS + 1], count = 0;
        for (int band = 0; band < BANDS; band++) used[count] = band, count += levels[band] != 0;
        used[count] = -1; /* with a count instead, GCC vectorizes this loop and not the inner one */
        for (const int *band = used; *band >= 0; band++) {
            const double *row = cosines + *band * BANDS;
            double coefficient =
                (levels[*band] - pull * (1 - 2 * (levels[*band] < 0))) * steps[frame];
            for (int j = 0; j < BANDS; j++) sums[j] += coefficient * row[j];
        }
        for (int j = 0; j < BANDS; j++) backwards[j] = sums[BANDS - 1 - j];
        for (int part = 0; part < PARTS; part++) {
            const double *points = part & 1 ? backwards : sums;
            for (int j = 0; j < BANDS; j++)
                signal[part * BANDS + j] += window[part * BANDS + j] * points[j];
        }
    }
    return 0;
}

EZ_EXPORT_FOR_EACH_PATH(subband_analyse,
                        (const double *signal, int64_t frames, const double *window,
                         const double *cosines, double *grid),
                        (signal, frames, window, cosines, grid))

EZ_EXPORT_FOR_EACH_PATH(subband_synthesise,
                        (const int32_t *levels, const double *steps, double pull, int64_t frames,
                         const double *window, const double *cosines, double *signal),
                        (levels, steps, pull, frames, window, cosines, signal))

/* The sums of a weighted least-squares fit, over evenly spread pieces of the signals.
 *
 * Pieces are taken SIDE at a time, as a tile, so `values` is signals x tiles x window x SIDE.
 * A window holds `before` samples, the `piece` itself, and some after it. Every sum has a fixed
 * order, so all paths give the same bits. */
#include "native/simd.h"

enum { SIDE = 4, DIAGONALS = 6, MOST_LAGS = 40, WHITENING_TAPS = 5 };

typedef struct {
    int64_t tiles, window, before, piece;
} Shape;

EZ_INLINE Shape shape_of(const int64_t *sizes) {
    return (Shape){sizes[0], sizes[1], sizes[2], sizes[3]};
}

/* `starts` has the first sample of each piece. Values count from their row's centre. */
EZ_KERNEL ez_observe(const int32_t *rows, int64_t stride, int64_t count, int64_t length,
                     const int32_t *centres, const int64_t *sizes, const int64_t *starts,
                     double *values) {
    const Shape shape = shape_of(sizes);
    for (int64_t r = 0; r < count; r++)
        for (int64_t tile = 0; tile < shape.tiles; tile++, values += shape.window * SIDE)
            for (int side = 0; side < SIDE; side++)
                for (int64_t i = 0; i < shape.window; i++) {
                    int64_t t = starts[tile * SIDE + side] - shape.before + i;
                    t = t < 0 ? 0 : t < length ? t : length - 1;
                    values[i * SIDE + side] = (double)((int64_t)rows[r * stride + t] - centres[r]);
                }
    return 0;
}

/* Applies one filter to `tiles` tiles, and sums the squares within each piece. */
EZ_INLINE int64_t whiten(const double *values, int64_t tiles, const int64_t *sizes,
                         const double *taps, double *restrict errors, double *restrict squares) {
    const Shape shape = shape_of(sizes);
    for (int64_t tile = 0; tile < tiles; tile++, errors += shape.piece * SIDE, squares += SIDE) {
        const double *at = values + (tile * shape.window + shape.before) * SIDE;
        double sums[SIDE] = {0};
        for (int64_t i = 0; i < shape.piece * SIDE; i++) {
            double error = 0;
            for (int lag = 0; lag < WHITENING_TAPS; lag++) error += taps[lag] * at[i - lag * SIDE];
            errors[i] = error;
        }
        for (const double *error = errors; error < errors + shape.piece * SIDE; error += SIDE)
            for (int side = 0; side < SIDE; side++) sums[side] += error[side] * error[side];
        memcpy(squares, sums, sizeof sums);
    }
    return 0;
}

EZ_EXPORT_FOR_EACH_PATH(whiten,
                        (const double *values, int64_t tiles, const int64_t *sizes,
                         const double *taps, double *errors, double *squares),
                        (values, tiles, sizes, taps, errors, squares))

/* A signal at the lags from `first` to `last`. Its sums start at `place` in the matrix. */
typedef struct {
    const double *values;
    int64_t first, last, place;
} Source;

/* One number for each piece of a tile. Compilers do not find these vectors by themselves. */
#ifdef __GNUC__
typedef double Sides __attribute__((vector_size(8 * SIDE), aligned(8), may_alias));
#define ADD_PRODUCT(sum, sign, a, b) (sum) sign## = (a) * (b)
#define EACH_DIAGONAL(d) _Pragma("GCC unroll 6") for (int d = 0; d < DIAGONALS; d++)
#else
typedef double Sides[SIDE];
#define ADD_PRODUCT(sum, sign, a, b) \
    for (int side = 0; side < SIDE; side++) (sum)[side] sign## = (a)[side] * (b)[side]
#define EACH_DIAGONAL(d) for (int d = 0; d < DIAGONALS; d++)
#endif

/* Sums for DIAGONALS shifts, the longest first. */
typedef Sides Band[DIAGONALS];

/* The weighted sums of a[t - i] * b[t - i - shift], for DIAGONALS shifts from `shift` on and
 * `lags` values of i. From one i to the next, a piece only gains a product and loses one. */
EZ_INLINE void sum_diagonals(Shape shape, const double *weights, Source a, Source b, int64_t shift,
                             int64_t lags, Band *totals) {
    const int64_t end = shape.piece;
    memset(totals, 0, (size_t)lags * sizeof *totals);
    for (int64_t tile = 0; tile < shape.tiles; tile++) {
        int64_t start = tile * shape.window + shape.before - a.first;
        const Sides *x = (const Sides *)a.values + start, *weight = (const Sides *)weights + tile;
        const Sides *y = (const Sides *)b.values + start - (shift + DIAGONALS - 1);
        Band band = {{0}};
        for (int64_t t = 0; t < end; t++) {
            EACH_DIAGONAL (d) ADD_PRODUCT(band[d], +, x[t], y[t + d]);
        }
        for (int64_t i = 0; i < lags; i++, x--, y--) {
            EACH_DIAGONAL (d) {
                ADD_PRODUCT(totals[i][d], +, *weight, band[d]);
                ADD_PRODUCT(band[d], +, x[-1], y[d - 1]);
                ADD_PRODUCT(band[d], -, x[end - 1], y[end - 1 + d]);
            }
        }
    }
}

/* The sums of all products of the two sources, into the symmetric `size` x `size` matrix. */
EZ_INLINE void sum_pair(Shape shape, const double *weights, Source a, Source b, double *sums,
                        int64_t size) {
    Band totals[MOST_LAGS];
    int64_t shift = a.place == b.place ? 0 : b.first - a.last;
    for (; shift <= b.last - a.first; shift += DIAGONALS) {
        int64_t lags = (a.last < b.last - shift ? a.last : b.last - shift) - a.first + 1;
        sum_diagonals(shape, weights, a, b, shift, lags, totals);
        for (int64_t i = 0; i < lags; i++)
            for (int d = 0; d < DIAGONALS; d++) {
                int64_t j = a.first + i + shift + d - b.first;
                const double *sides = (const double *)&totals[i][DIAGONALS - 1 - d];
                if (j < 0 || j > b.last - b.first) continue;
                double sum = (sides[0] + sides[1]) + (sides[2] + sides[3]);
                sums[(a.place + i) * size + b.place + j] = sum;
                sums[(b.place + j) * size + a.place + i] = sum;
            }
    }
}

/* A term is one sample less another, or less the zero in the last place of `sums`.
 * Only the upper triangle of `gram` is written. */
EZ_INLINE void sum_terms(double *sums, const int64_t *terms, int64_t count, double *gram) {
    const int64_t size = count + 1;
    /* As if there were a little noise, more than the rounding of the sums. */
    for (int64_t i = 0; i < count; i++) sums[i * size + i] += sums[i * size + i] * 1e-14 + 1e-9;
    for (int64_t i = 0; i < count; i++) {
        const double *plus = sums + terms[2 * i] * size, *minus = sums + terms[2 * i + 1] * size;
        for (int64_t j = i; j < count; j++) {
            int64_t first = terms[2 * j], second = terms[2 * j + 1];
            gram[i * count + j] = (plus[first] - plus[second]) - (minus[first] - minus[second]);
        }
    }
}

/* The columns of `lags`: a signal's own lags run from 0 to OWN, a reference's from FIRST to LAST.
 */
enum { OWN, FIRST, LAST, REFERENCES };

/* A Gram matrix for each row of `sources`, which is a signal and then its references, or -1.
 * `weights` has one for each piece of each of those signals. `sums` is scratch. */
EZ_INLINE int64_t grams(const double *values, const int64_t *sizes, const double *weights,
                        const int32_t *sources, int64_t count, const int64_t *lags,
                        const int64_t *terms, double *sums, double *found) {
    const Shape shape = shape_of(sizes);
    const int64_t width = lags[LAST] - lags[FIRST] + 1;
    const int64_t size = lags[OWN] + 1 + lags[REFERENCES] * width;
    for (int64_t r = 0; r < count; r++, sources += 1 + lags[REFERENCES]) {
        Source listed[MOST_LAGS];
        memset(sums, 0, (size_t)((size + 1) * (size + 1)) * sizeof *sums);
        for (int64_t k = 0; k <= lags[REFERENCES] && sources[k] >= 0; k++) {
            const double *own = values + sources[k] * shape.tiles * shape.window * SIDE;
            listed[k] = k ? (Source){own, lags[FIRST], lags[LAST], lags[OWN] + 1 + (k - 1) * width}
                          : (Source){own, 0, lags[OWN], 0};
            for (int64_t other = 0; other <= k; other++)
                sum_pair(shape, weights + r * shape.tiles * SIDE, listed[k], listed[other], sums,
                         size + 1);
        }
        sum_terms(sums, terms, size, found + r * size * size);
    }
    return 0;
}

EZ_EXPORT_FOR_EACH_PATH(grams,
                        (const double *values, const int64_t *sizes, const double *weights,
                         const int32_t *sources, int64_t count, const int64_t *lags,
                         const int64_t *terms, double *sums, double *found),
                        (values, sizes, weights, sources, count, lags, terms, sums, found))

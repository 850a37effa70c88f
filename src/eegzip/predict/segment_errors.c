/* The encoder's pass over the segments of some signals, from samples to what is coded. */
#include "predict/holds.h"
#include "predict/restarts.h"

typedef struct {
    int64_t start, length, fold;
} Span;

typedef struct {
    int64_t path;
    const int32_t *samples;
    int64_t sample_stride, signals;
    Filters filters;
    const Restart *restarts;
    const Span *spans;
    int64_t span_count, finds_stretches;
    int32_t *errors;
    int64_t error_stride, *filled;
    int32_t *counts, *edges;
    uint8_t *low_bits;
    int64_t *low_bit_ends;
} Pass;

static void take_off_low_bits(const Restart *restart, int64_t ahead, int64_t length,
                              int32_t *errors, LowBitsWriter *writer) {
    for (int64_t t = 0; t < length; t = next_end_place(t, length, ahead)) {
        const int count = low_bits_at(restart, length, t);
        if (!count) continue;
        const int32_t raised = wrapping_add(errors[t], 1 << (count - 1));
        put_low_bits(writer, (uint32_t)raised, (uint64_t)count);
        errors[t] = raised >> count;
    }
}

static void run(Arena *arena, void *argument) {
    Pass pass = *(Pass *)argument;
    int64_t longest = 0;
    for (int64_t s = 0; s < pass.span_count; s++) longest = greater(longest, pass.spans[s].length);
    const Rows rows = new_rows(arena, pass.signals, longest);
    int32_t *errors = NEW(arena, int32_t, rows.stride);
    LowBitsWriter writer = {pass.low_bits, 0, 0};
    for (const Span *span = pass.spans; span < pass.spans + pass.span_count; span++) {
        const int64_t length = span->length;
        for (int64_t signal = 0; signal < pass.signals; signal++) {
            const int64_t line = span->fold * pass.signals + signal;
            const Restart *restart = &pass.restarts[line];
            const Job job = {.row = signal, .length = length, .filter = line};
            int32_t *row = row_at(&rows, signal);
            memcpy(row, pass.samples + signal * pass.sample_stride + span->start,
                   (size_t)length * sizeof *row);
            fill_start(row, row[0]);
            fill_end(row, length);
            EZ_CHOOSE(pass.path, linear_errors)(&rows, &pass.filters, job, errors);
            restart_errors(restart, filter_line(&pass.filters, line)[CENTRE], row, length, errors);

            const int64_t found =
                pass.finds_stretches ? find_stretches(row, length, pass.edges) : 0;
            const Stretches stretches = {pass.edges, pass.edges + found};
            for (const int32_t *edge = stretches.next; edge < stretches.end; edge += 2)
                memset(errors + edge[0], 0, (size_t)(edge[1] - edge[0]) * sizeof *errors);
            take_off_low_bits(restart, pass.filters.ahead, length, errors, &writer);
            close_gaps(errors, length, stretches,
                       pass.errors + line * pass.error_stride + pass.filled[line]);
            pass.filled[line] += *pass.counts++ = (int32_t)live_length(stretches, length);
            *pass.counts++ = (int32_t)found;
            pass.edges += found;
        }
        *pass.low_bit_ends++ = end_low_bits(&writer) - pass.low_bits;
    }
}

/* Each span's errors are added to the rows of its fold in `errors`, of which `filled` has the
 * lengths. `counts` is spans x signals x 2, and gets the counts of errors and of `edges`. */
EZ_KERNEL ez_segment_errors(int64_t path, const int32_t *samples, int64_t sample_stride,
                            int64_t signals, int32_t *table, int64_t references, int64_t lags,
                            int64_t ahead, const Restart *restarts, const Span *spans,
                            int64_t span_count, int64_t finds_stretches, int32_t *errors,
                            int64_t error_stride, int64_t *filled, int32_t *counts, int32_t *edges,
                            uint8_t *low_bits, int64_t *low_bit_ends) {
    const Filters filters = {table, references, lags, ahead};
    Pass pass = {path,   samples,    sample_stride,   signals,     filters,      restarts,
                 spans,  span_count, finds_stretches, errors,      error_stride, filled,
                 counts, edges,      low_bits,        low_bit_ends};
    return attempt_once(run, &pass);
}

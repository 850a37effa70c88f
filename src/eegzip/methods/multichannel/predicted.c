/* Reads a predicted set, and decodes its segments. predicted.py writes them. */
#include "methods/multichannel/predicted.h"

enum { SHORTEST_FOLD = 1024 };

/* ---- The model ---- */

/* The stretches of `rows` rows of the set, by their lines. */
static Stretches *read_stretches(Cursor *cursor, const Set *set, int64_t rows, int64_t length) {
    const char *fault = "a flat stretch lies outside its signal";
    const int32_t *counts = take_numbers_within(cursor, rows, 0, length / SHORTEST_STRETCH, fault);
    int64_t total = 0;
    for (int64_t i = 0; i < rows; i++) total += 2 * counts[i];
    int32_t *edge = take_numbers_within(cursor, total, 1, length, fault);
    Stretches *found = ZEROS(cursor->arena, Stretches, rows / set->member_count * set->signals);
    for (int64_t i = 0; i < rows; i++) {
        const Stretches own = found[line_of(set, i)] = (Stretches){edge, edge + 2 * counts[i]};
        for (int32_t last = 0; edge < own.end; last = *edge++)
            if ((*edge += last) > length) fail(cursor->arena, fault);
    }
    return found;
}

/* Returns how many rows have coded errors. */
static int64_t read_plans(Cursor *cursor, Set *set, int64_t rows) {
    const int32_t *shapes = take_numbers_within(cursor, rows, 0, SHAPES, "a shape is unknown");
    int64_t coded = 0;
    for (int64_t i = 0; i < rows; i++) coded += shapes[i] > 0;
    int32_t *paces = take_numbers(cursor, 2 * coded), *starts = add_up(paces + coded, coded);
    check_within(cursor, paces, coded, 0, PACES - 1, "a pace is unknown");
    check_within(cursor, starts, coded, 0, LAST_CONTEXT, "a first context is out of range");
    set->plans = ZEROS(cursor->arena, Plan, set->folds * set->signals);
    for (int64_t i = 0; i < rows; i++)
        if (shapes[i]) set->plans[line_of(set, i)] = (Plan){1, *starts++, *paces++, shapes[i] - 1};
    return coded;
}

static void read_streams(Cursor *cursor, Set *set, int64_t rows) {
    const char *fault = "a stream has too many rows, or none";
    set->stream_rows = set->form == FOLDED ? take_within(cursor, 1, rows, fault) : rows;
    const int64_t count = (rows + set->stream_rows - 1) / set->stream_rows;
    set->streams = NEW(cursor->arena, Bytes, count);
    for (int64_t i = 0; i < count; i++) set->streams[i] = take_counted(cursor);
}

void read_set(Cursor *cursor, Set *set) {
    const int64_t most_folds = greater(set->length / SHORTEST_FOLD, 1);
    const char *fault = "a signal has too many folds, or none";
    set->folds = set->form == UNFOLDED ? 1 : take_within(cursor, 1, most_folds, fault);
    set->fold_length = (set->length + set->folds - 1) / set->folds;
    const int64_t rows = set->folds * set->member_count;
    if (set->form != RESTARTING)
        set->stretches = read_stretches(cursor, set, rows, set->fold_length);
    read_filters(cursor, set);
    if (set->form == RESTARTING) read_restarts(cursor, set);
    if (!read_plans(cursor, set, rows)) return;
    set->lanes = take_varint(cursor);
    if (set->lanes != 1 && set->lanes != LANES / 2 && set->lanes != LANES)
        fail(cursor->arena, "an ANS code has an unknown count of lanes");
    if (set->form != RESTARTING) read_streams(cursor, set, rows);
}

/* ---- The segments. Arrays of jobs go by row, and a job with a `stop` of 0 is not needed. ---- */

typedef struct {
    Arena *arena;
    int64_t path;
    const Set *set;
    Stage stage;
    const Rows *rows;
} Work;

/* The jobs of one part: for the wanted signals, and for all that those are predicted from. */
static void plan_jobs(const Set *set, const Part *part, int64_t first_row, const uint8_t *is_wanted,
                      Job *jobs) {
    const int64_t first_line = part->start / set->fold_length * set->signals;
    for (int64_t m = set->member_count - 1; m >= 0; m--) {
        const int64_t signal = set->members[m];
        Job *job = &jobs[first_row + signal];
        job->row = first_row + signal, job->filter = first_line + signal;
        job->length = part->length;
        job->stop = lesser(greater(job->stop, is_wanted[signal] ? part->stop : 0), part->length);
        const int32_t *distances = filter_line(&set->filters, job->filter) + DISTANCES;
        for (int64_t i = 0; job->stop && i < set->filters.references && distances[i]; i++)
            job[-distances[i]].stop =
                greater(job[-distances[i]].stop, job->stop + set->filters.ahead);
    }
}

static Plan plan_for(const Set *set, const Job *job) {
    Plan plan = set->plans[job->filter];
    plan.length *= (int32_t)live_length(job->stretches, job->length);
    return plan;
}

static void place_errors(Work work, const Job *job, Plan plan, const int32_t *errors) {
    int32_t *row = row_at(work.rows, job->row);
    if (plan.length)
        open_gaps(errors, job->length, job->stretches, row);
    else
        memset(row, 0, (size_t)job->length * sizeof *row);
}

static void add_low_bits(Work work, const Job *job, LowBits *bits) {
    const Restart *restart = &work.set->restarts[job->filter];
    const int64_t length = job->length, ahead = work.set->filters.ahead;
    int32_t *row = row_at(work.rows, job->row);
    for (int64_t t = 0; t < length; t = next_end_place(t, length, ahead)) {
        const int count = low_bits_at(restart, length, t);
        if (!count) continue;
        const uint32_t low = (uint32_t)take_low_bits(bits, count) - (1u << (count - 1));
        if (job->stop && work.stage == SYMBOLS_STAGE)
            row[t] += count << RAW_COUNT_SHIFT;
        else if (job->stop)
            row[t] = (int32_t)(((uint32_t)row[t] << count) + low);
    }
}

/* `jobs` are those of this segment's signals. */
static void read_segment(Work work, Part *part, Job *jobs) {
    const Set *set = work.set;
    const int64_t count = set->member_count;
    if (take_within(&part->code, 0, 1, "a segment begins wrongly")) {
        const Stretches *stretches = read_stretches(&part->code, set, count, part->length);
        for (int64_t signal = 0; signal < set->signals; signal++)
            jobs[signal].stretches = stretches[signal];
    }
    const Block *mark = work.arena->latest;
    Plan *plans = NEW(work.arena, Plan, count);
    for (int64_t m = 0; m < count; m++) plans[m] = plan_for(set, &jobs[set->members[m]]);
    LowBits low_bits = {take_counted(&part->code), 0};
    Lanes lanes = ans_open(work.arena, take_counted(&part->code), set->lanes);
    const int32_t *errors =
        ans_read(work.arena, work.path, &lanes, plans, count, work.stage == SYMBOLS_STAGE);
    ans_close(work.arena, &lanes);
    for (int64_t m = 0; m < count; errors += plans[m++].length) {
        const Job *job = &jobs[set->members[m]];
        if (job->stop) place_errors(work, job, plans[m], errors);
        add_low_bits(work, job, &low_bits);
    }
    if (bytes_taken(&low_bits) != low_bits.bytes.size)
        fail(work.arena, "a segment's low bits do not end where they should");
    release(work.arena, mark);
}

/* In the earlier forms each row is cut into lanes by itself, and a stream runs through some rows.
 * So only those at a stream's end can be left out. */
static void read_folds(Work work, Job *jobs, int64_t folds) {
    const Set *set = work.set;
    const int64_t rows = folds * set->member_count, all = set->folds * set->member_count;
    for (int64_t i = 0; i < rows; i++) {
        Job *job = &jobs[line_of(set, i)];
        job->stretches = set->stretches[job->filter];
        if (job->stop && !set->plans[job->filter].length) place_errors(work, job, (Plan){0}, NULL);
    }
    for (int64_t first = 0; set->lanes && first < rows; first += set->stream_rows) {
        int64_t end = lesser(first + set->stream_rows, rows);
        while (end > first && !jobs[line_of(set, end - 1)].stop) end--;
        Lanes lanes = ans_open(work.arena, set->streams[first / set->stream_rows], set->lanes);
        for (int64_t i = first; i < end; i++) {
            const Job *job = &jobs[line_of(set, i)];
            const Block *mark = work.arena->latest;
            const Plan plan = plan_for(set, job);
            const int32_t *errors =
                ans_read(work.arena, work.path, &lanes, &plan, 1, work.stage == SYMBOLS_STAGE);
            if (job->stop) place_errors(work, job, plan, errors);
            release(work.arena, mark);
        }
        if (end == lesser(first + set->stream_rows, all)) ans_close(work.arena, &lanes);
    }
}

static void start_row(Work work, Job *job) {
    const Set *set = work.set;
    int32_t *row = row_at(work.rows, job->row);
    if (set->form != RESTARTING) {
        fill_start(row, set->firsts[job->filter]);
        return;
    }
    const int32_t centre = filter_line(&set->filters, job->filter)[CENTRE];
    const uint64_t held = held_bits(&job->stretches, 0);
    job->given = restart_steps(&set->restarts[job->filter], centre, held, job->length, row);
}

void decode_set(Arena *arena, int64_t path, const Set *set, Part *parts, int64_t count,
                const uint8_t *is_wanted, Stage stage, const Rows *rows) {
    const Work work = {arena, path, set, stage, rows};
    Job *jobs = ZEROS(arena, Job, count * set->signals);
    for (int64_t p = 0; p < count; p++) {
        plan_jobs(set, &parts[p], p * set->signals, is_wanted, jobs);
        if (set->form == RESTARTING) read_segment(work, &parts[p], jobs + p * set->signals);
    }
    if (set->form != RESTARTING) read_folds(work, jobs, count);
    if (stage <= ERRORS_STAGE) return;

    /* Rows of different parts never wait for each other, so they take turns. */
    Job *needed = NEW(arena, Job, count * set->member_count), *end = needed;
    for (int64_t m = 0; m < set->member_count; m++)
        for (int64_t p = 0; p < count; p++)
            if ((*end = jobs[p * set->signals + set->members[m]]).stop) start_row(work, end++);
    EZ_CHOOSE(path, linear_restore)(rows, &set->filters, needed, end - needed);
}

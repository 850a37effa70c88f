/* The fuzz target for the default method's decoder. It needs no Python, and meets no checksum.
 *
 * An input is the varints of `Input`, a group's piece, its rests, and each segment, counted.
 * Besides what the sanitizers see, it is a finding if two paths disagree, if the result depends on
 * what new memory holds, or if a window differs from the whole. */
#include <stdio.h>
#include <stdlib.h>

#include "layout/samples.h"
#include "methods/multichannel/group.h"

EZ_KERNEL ez_start(void);
EZ_KERNEL ez_fastest_path(void);
EZ_KERNEL ez_new_group(int64_t, int64_t, const int32_t *);
EZ_KERNEL ez_read_group(int64_t, Group *, const uint8_t *, int64_t, int64_t *, int64_t);
EZ_KERNEL ez_read_rests(int64_t, Group *, const uint8_t *, int64_t, int64_t *, int64_t, int64_t);
EZ_KERNEL ez_next_list(const Group *, int64_t, int64_t *);
EZ_KERNEL ez_fill_list(const Group *, int64_t, const uint8_t *);
EZ_KERNEL ez_decode(int64_t, const Group *, int64_t, int64_t, int64_t, const uint8_t *, int64_t,
                    const int64_t *, uint8_t *, const int64_t *, int64_t);
EZ_KERNEL ez_close_group(Group *);

/* Larger groups find nothing new, and slow the search. targets.py has the same. */
enum { MOST_SIGNALS = 64, MOST_SAMPLES = 1 << 17 };

/* sanitized.py makes each `malloc` of the kernels this one. */
#undef malloc
void *malloc(size_t size);
static int dirt;

void *dirty_malloc(size_t size) {
    void *memory = malloc(size);
    return memory && dirt ? memset(memory, dirt, size) : memory;
}

typedef struct {
    int64_t signals, length, is_float, width, flags, is_multiplexed, are_counted, has_segments;
    int64_t path, stage; /* the path that is compared with the portable one */
    int64_t start, stop; /* of the window, each in 256ths of the length */
    int64_t left_out;    /* a bit for each signal that the window lacks */
    Bytes code;
} Input;

typedef struct {
    int64_t fault;
    uint8_t *records;
} Result;

static void require(int holds, const char *finding) {
    if (!holds) fprintf(stderr, "finding: %s\n", finding), abort();
}

static Input read_input(Cursor *cursor) {
    Input input;
    input.signals = take_within(cursor, 1, MOST_SIGNALS, "signals");
    input.length = take_within(cursor, 1, MOST_SAMPLES / input.signals, "length");
    input.is_float = take_varint(cursor) % 2;
    input.width = take_within(cursor, 1, 8, "width");
    if (input.is_float ? input.width % 4 : input.width > 4) fail(cursor->arena, "width");
    input.flags = take_varint(cursor) & (input.width % 2 ? 0 : IS_BIG_ENDIAN + !input.is_float);
    input.is_multiplexed = take_varint(cursor) % 2;
    input.are_counted = take_varint(cursor) % 2;
    input.has_segments = take_varint(cursor) % 2;
    input.path = lesser(PATH_128 + take_varint(cursor) % 2, ez_fastest_path());
    input.stage = take_within(cursor, 0, SAMPLES_STAGE, "stage");
    if (input.stage < SAMPLES_STAGE) input.flags = 0;
    input.start = take_varint(cursor) % 256 * input.length / 256;
    input.stop = greater((take_varint(cursor) % 256 + 1) * input.length / 256, input.start + 1);
    input.left_out = take_varint(cursor);
    input.code = cursor->rest;
    return input;
}

static int64_t width_of(const Input *input) {
    return input->stage < SAMPLES_STAGE ? 4 : input->width;
}

static int64_t place_of(const Input *input, int64_t signal, int64_t t) {
    return width_of(input) *
           (input->is_multiplexed ? t * input->signals + signal : signal * input->length + t);
}

/* Python would unpack a list. Here its packed bytes stand for it. */
static void fill_lists(Arena *arena, const Group *group) {
    int64_t facts[3];
    for (int64_t number = 0; (number = ez_next_list(group, number, facts)) >= 0; number++) {
        uint8_t *unpacked = ZEROS(arena, uint8_t, facts[2]);
        memcpy(unpacked, (void *)(intptr_t)facts[0], (size_t)lesser(facts[1], facts[2]));
        ez_fill_list(group, number, unpacked);
    }
}

/* As payload/decoding.py does it. It moves `cursor` on to the segments. */
static int64_t read_model(Cursor *cursor, const Input *input, int64_t path, Group *group) {
    const Bytes piece = input->are_counted ? take_counted(cursor) : cursor->rest;
    int64_t size = 0;
    int64_t fault = ez_read_group(path, group, piece.data, piece.size, &size, input->has_segments);
    if (!input->are_counted) take(cursor, size);
    if (fault || !input->is_float) return fault;
    size = 0;
    fault = ez_read_rests(path, group, cursor->rest.data, cursor->rest.size, &size, input->width,
                          input->are_counted);
    take(cursor, size);
    if (!fault) fill_lists(cursor->arena, group);
    return fault;
}

/* The decoder gets just the segments that it needs, in memory of just their size. */
static Result decode(Cursor cursor, const Input *input, int64_t path, const Group *group) {
    Arena *arena = cursor.arena;
    Bytes *touched = NEW(arena, Bytes, group->segment_count);
    int64_t *sizes = NEW(arena, int64_t, group->segment_count), count = 0, size = 0;
    for (int64_t i = 0, start = 0; i < group->segment_count; start = group->segment_ends[i++]) {
        const Bytes segment = take_counted(&cursor);
        if (start >= input->stop || group->segment_ends[i] <= input->start) continue;
        touched[count] = segment;
        size += sizes[count++] = segment.size;
    }
    uint8_t *segments = NEW(arena, uint8_t, size);
    for (int64_t i = 0, at = 0; i < count; at += sizes[i++])
        memcpy(segments + at, touched[i].data, (size_t)sizes[i]);

    const int64_t run = input->is_multiplexed ? 1 : input->length;
    int64_t description[5 + 4 * MOST_SIGNALS] = {run * input->signals * width_of(input), run,
                                                 width_of(input), input->flags};
    for (int64_t s = 0; s < input->signals; s++) {
        if ((input->left_out >> s) & 1) continue;
        int64_t *place = description + 5 + 4 * description[4]++;
        place[0] = s, place[1] = place_of(input, s, 0);
    }
    uint8_t *records = ZEROS(arena, uint8_t, input->signals * input->length * width_of(input));
    return (Result){ez_decode(path, group, input->stage, input->start, input->stop, segments, size,
                              sizes, records, description, input->start),
                    records};
}

/* Whether the two are equal inside the window. */
static int agree(const Input *window, Result first, Result second) {
    const int64_t run = window->is_multiplexed ? 1 : window->stop - window->start;
    for (int64_t s = 0; s < window->signals; s++)
        for (int64_t t = window->start; !((window->left_out >> s) & 1) && t < window->stop;
             t += run) {
            const int64_t at = place_of(window, s, t);
            if (memcmp(first.records + at, second.records + at, (size_t)(run * width_of(window))))
                return 0;
        }
    return 1;
}

typedef struct {
    Bytes data;
    Group *groups[2]; /* on the portable path, and on the other */
    int is_decoded;
} Trial;

static void try_input(Arena *arena, void *argument) {
    Trial *trial = argument;
    const Input window = read_input(&(Cursor){trial->data, arena});
    Input whole = window;
    whole.start = whole.left_out = 0, whole.stop = whole.length;
    Result wholes[2], windows[2];
    for (int i = 0; i < 2; i++) {
        const int64_t path = i ? window.path : PATH_PORTABLE;
        Cursor cursor = {window.code, arena};
        dirt = i ? 0xA7 : 0x31;
        Group *group = (Group *)(intptr_t)ez_new_group(window.signals, window.length, NULL);
        const int64_t fault = read_model(&cursor, &window, path, trial->groups[i] = group);
        wholes[i] = fault ? (Result){fault, NULL} : decode(cursor, &whole, path, group);
        windows[i] = fault ? wholes[i] : decode(cursor, &window, path, group);
    }
    require(!wholes[0].fault == !wholes[1].fault, "only one path refuses the group");
    require(!windows[0].fault == !windows[1].fault, "only one path refuses the window");
    require(windows[0].fault || agree(&window, windows[0], windows[1]), "the windows differ");
    if (wholes[0].fault) return;
    require(agree(&whole, wholes[0], wholes[1]), "the paths differ");
    require(!windows[0].fault, "a window of a sound group is refused");
    require(agree(&window, wholes[0], windows[0]), "the window differs from the whole");
    trial->is_decoded = 1;
}

/* Returns whether the decoder took the input for a sound group. */
int try_decoder(const uint8_t *data, int64_t size) {
    Trial trial = {.data = {data, size}};
    attempt_once(try_input, &trial);
    for (int i = 0; i < 2; i++)
        if (trial.groups[i]) ez_close_group(trial.groups[i]);
    dirt = 0;
    return trial.is_decoded;
}

int LLVMFuzzerInitialize(int *count, char ***arguments) {
    (void)count, (void)arguments;
    return (int)ez_start();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    try_decoder(data, (int64_t)size);
    return 0;
}

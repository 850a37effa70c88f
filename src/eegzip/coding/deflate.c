/* The search for repeats in deflate. It makes the same choices as zlib does at levels 1 to 9. */
#include "native/kernel.h"

enum {
    WINDOW = 1 << 15,
    SHORTEST = 3,
    LONGEST = 258,
    LOOKAHEAD = LONGEST + SHORTEST + 1,
    FARTHEST = WINDOW - LOOKAHEAD,
    FARTHEST_SHORT = 4096, /* beyond it, a repeat of three bytes does not pay */
};

/* What lasts from call to call; all zeros at first. Positions count from the stream's start, and
 * 0 also ends a chain, so the first byte is never referred to. */
typedef struct {
    int64_t position;
    int64_t waiting, length, source; /* whether the last byte is still untold, and its repeat */
    int64_t newest[WINDOW], earlier[WINDOW];
} Search;

typedef struct {
    const uint8_t *bytes;
    int64_t first, end; /* the positions that they cover */
} Text;

/* A level's limits, as Python passes them. */
enum { GOOD, LAZY, NICE, CHAIN, GREEDY };

/* Returns the last position at which the same three bytes may have stood. */
static int64_t remember(Search *search, Text text, int64_t position) {
    if (position + SHORTEST > text.end) return 0;
    const uint8_t *at = text.bytes + (position - text.first);
    int64_t *newest = &search->newest[(at[0] << 10 ^ at[1] << 5 ^ at[2]) % WINDOW];
    int64_t last = search->earlier[position % WINDOW] = *newest;
    *newest = position;
    return last;
}

/* Sets the search's repeat to one that is longer than `best`, if the chain has any. */
static void find_longer(Search *search, Text text, int64_t position, int64_t source, int64_t best,
                        const int64_t *limits) {
    int64_t left = text.end - position;
    int64_t most = left < LONGEST ? left : LONGEST;
    int64_t tries = best >= limits[GOOD] ? limits[CHAIN] / 4 : limits[CHAIN];
    const uint8_t *at = text.bytes + (position - text.first);
    while (best < most) {
        const uint8_t *from = text.bytes + (source - text.first);
        int64_t length = 0;
        if (from[best] == at[best])
            while (length < most && from[length] == at[length]) length++;
        if (length > best && length >= SHORTEST) {
            search->length = best = length;
            search->source = source;
            if (length >= limits[NICE]) break;
        }
        source = search->earlier[source % WINDOW];
        if (source == 0 || position - source >= FARTHEST || --tries == 0) break;
    }
}

/* The fast levels take the first repeat that they meet, and forget the inside of long ones. */
static void step_greedily(Search *search, Text text, const int64_t *limits, int32_t *token) {
    int64_t position = search->position++, candidate = remember(search, text, position);
    search->length = 0;
    if (candidate && position - candidate <= FARTHEST)
        find_longer(search, text, position, candidate, SHORTEST - 1, limits);
    token[0] = (int32_t)(search->length ? position - search->source : 0);
    token[1] = (int32_t)(search->length ? search->length : text.bytes[position - text.first]);
    for (; search->position < position + search->length; search->position++)
        if (search->length <= limits[LAZY]) remember(search, text, search->position);
}

/* Adds (distance, length) and (0, byte) pairs to `tokens`, and returns their new count. It stops
 * when they fill their `room`, or LOOKAHEAD before the end unless that is `final`. A last byte may
 * then still be waiting. `bytes` reaches back a WINDOW from the position. */
EZ_KERNEL ez_deflate_search(int64_t *state, const int64_t *limits, const uint8_t *bytes,
                            int64_t first, int64_t end, int64_t final, int32_t *tokens,
                            int64_t count, int64_t room) {
    Search *search = (Search *)state;
    Text text = {bytes, first, end};
    while (count < room && end - search->position >= (final ? 1 : LOOKAHEAD)) {
        if (limits[GREEDY]) {
            step_greedily(search, text, limits, &tokens[2 * count++]);
            continue;
        }
        int64_t position = search->position, length = search->length, source = search->source;
        int64_t candidate = remember(search, text, position);
        search->length = 0;
        if (candidate && length < limits[LAZY] && position - candidate <= FARTHEST)
            find_longer(search, text, position, candidate, length ? length : SHORTEST - 1, limits);
        if (search->length == SHORTEST && position - search->source > FARTHEST_SHORT)
            search->length = 0;
        /* A repeat is told only once the next byte has turned out to start no longer one. */
        if (length && !search->length) {
            tokens[2 * count] = (int32_t)(position - 1 - source);
            tokens[2 * count++ + 1] = (int32_t)length;
            while (++search->position < position - 1 + length)
                remember(search, text, search->position);
            search->waiting = 0;
            continue;
        }
        if (search->waiting) {
            tokens[2 * count] = 0;
            tokens[2 * count++ + 1] = bytes[position - 1 - first];
        }
        search->waiting = 1;
        search->position++;
    }
    return count;
}

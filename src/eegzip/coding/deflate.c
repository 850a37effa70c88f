/* The search for repeats in deflate. It makes the same choices as zlib does. */
#include "coding/deflate.h"

enum {
    WINDOW = 1 << 15,
    LOOKAHEAD = LONGEST_REPEAT + SHORTEST_REPEAT + 1,
    FARTHEST = WINDOW - LOOKAHEAD,
    FARTHEST_SHORT = 4096, /* beyond it, a repeat of three bytes does not pay */
    BLOCK_TOKENS = (1 << 14) - 1,
    SEEN_BITS = 17,
    LINKS = 4,
    LAST_GREEDY_LEVEL = 3,
};
enum { MORE, FLUSH, FINISH }; /* what follows the bytes of a call; Python has the same */

/* Lengths that count as good, as not worth deferring and as final, and the candidates to try. */
typedef struct {
    int good, lazy, nice, tries;
} Limits;

static const Limits LIMITS[] = {
    {4, 4, 8, 4},      {4, 5, 16, 8},        {4, 6, 32, 32},
    {4, 4, 16, 16},    {8, 16, 32, 32},      {8, 16, 128, 128},
    {8, 32, 128, 256}, {32, 128, 258, 1024}, {32, 258, 258, 4096},
};

typedef struct {
    int64_t length, distance; /* a length of 0 means that there is none */
} Repeat;

/* Chains of the earlier places with the same hash of three bytes. Places count from `base`, and 0
 * also ends a chain, so the first byte is never referred to.
 *
 * `seen` has a bit for a wider hash: in the high half of a byte since the last slide, and in the
 * low half before it. It changes no result, but in noise it saves following most chains. */
typedef struct {
    int64_t base;
    uint16_t newest[WINDOW];
    uint8_t seen[1 << SEEN_BITS];
    uint16_t earlier[WINDOW][LINKS]; /* the next few of a chain, so that it takes fewer waits */
} Chains;

/* What lasts from call to call; all zeros at first. Positions count from the last flush. */
typedef struct {
    int64_t needed_from; /* the first position that the next call must be given again */
    int64_t position, block_start, count;
    int64_t is_waiting; /* the last byte has no token yet */
    Repeat deferred;    /* which starts at that byte */
    DeflateBits out;
    Token tokens[BLOCK_TOKENS + 1];
    Chains chains;
} Deflater;

typedef struct {
    const uint8_t *bytes;
    int64_t first, end; /* the positions that they cover */
} Text;

EZ_INLINE const uint8_t *bytes_at(Text text, int64_t position) {
    return text.bytes + (position - text.first);
}

EZ_INLINE uint16_t slid(uint16_t place) { return place > WINDOW ? place - WINDOW : 0; }

/* Returns the places that follow `place` in its chain, the first one lowest. */
EZ_INLINE uint64_t links_after(const Chains *chains, int place) {
    return load_bytes((const uint8_t *)chains->earlier[place & (WINDOW - 1)], 8);
}

static void slide(Chains *chains) {
    for (int i = 0; i < WINDOW; i++) chains->newest[i] = slid(chains->newest[i]);
    for (int i = 0; i < WINDOW; i++)
        for (int link = 0; link < LINKS; link++)
            chains->earlier[i][link] = slid(chains->earlier[i][link]);
    for (int i = 0; i < 1 << SEEN_BITS; i++) chains->seen[i] >>= 4;
    chains->base += WINDOW;
}

/* Returns the last place at which the same three bytes may have stood, or 0. */
EZ_INLINE int remember(Chains *chains, Text text, int64_t position) {
    if (position + SHORTEST_REPEAT > text.end) return 0;
    if (position - chains->base >= 2 * WINDOW) slide(chains);
    const uint32_t a = *bytes_at(text, position), b = *bytes_at(text, position + 1);
    const uint32_t c = *bytes_at(text, position + 2);
    const uint32_t wide = (((a << 16) | (b << 8) | c) * 0x9E3779B1u) >> (30 - SEEN_BITS);
    uint16_t *newest = &chains->newest[((a << 10) ^ (b << 5) ^ c) % WINDOW];
    const int last = *newest, seen = chains->seen[wide / 4];
    const uint64_t links = (links_after(chains, last) << 16) | (uint64_t)last;
    store_bytes((uint8_t *)chains->earlier[position & (WINDOW - 1)], links, 8);
    *newest = (uint16_t)(position - chains->base);
    chains->seen[wide / 4] = (uint8_t)(seen | (0x10 << (wide % 4)));
    return seen & (0x11 << (wide % 4)) ? last : 0;
}

EZ_INLINE int64_t common_length(const uint8_t *a, const uint8_t *b, int64_t most) {
    int64_t length = 0;
    for (; length + 8 <= most; length += 8) {
        const uint64_t differing = load_bytes(a + length, 8) ^ load_bytes(b + length, 8);
        if (differing) return length + (bit_length(differing & (0 - differing)) - 1) / 8;
    }
    while (length < most && a[length] == b[length]) length++;
    return length;
}

/* Returns a repeat that is longer than `best`, if the chain from `source` on has any. */
EZ_INLINE Repeat find_longer(const Chains *chains, Text text, int64_t position, int source,
                             int64_t best, Limits limits) {
    const int place = (int)(position - chains->base), beyond = (int)greater(place - FARTHEST, 0);
    const int64_t most = lesser(text.end - position, LONGEST_REPEAT);
    const uint8_t *at = bytes_at(text, position);
    Repeat found = {0, 0};
    if (place - source > FARTHEST || best >= most) return found;
    const int tries = best >= limits.good ? limits.tries / 4 : limits.tries;
    uint64_t links = 0;
    for (int tried = 0; tried < tries; tried++, links >>= 16) {
        if (tried % LINKS == 0) links = links_after(chains, source);
        const uint8_t *from = at - (place - source);
        if (load_bytes(from + best - 1, 2) == load_bytes(at + best - 1, 2)) {
            const int64_t length = common_length(from, at, most);
            if (length > best) {
                found = (Repeat){best = length, place - source};
                if (length >= limits.nice || length == most) break;
            }
        }
        source = (uint16_t)links;
        if (source <= beyond) break;
    }
    return found;
}

static Token token_of(Repeat repeat) {
    return (Token){(uint16_t)repeat.distance, (uint16_t)repeat.length};
}

/* Both searches go on until they reach `stop` or the block is full.
 * The fast levels take the first repeat that they meet, and forget the inside of long ones. */
static void search_greedily(Deflater *self, Text text, int64_t stop, Limits limits) {
    int64_t position = self->position, count = self->count;
    while (count < BLOCK_TOKENS && position < stop) {
        const int source = remember(&self->chains, text, position);
        Repeat repeat = {0, 0};
        if (source)
            repeat =
                find_longer(&self->chains, text, position, source, SHORTEST_REPEAT - 1, limits);
        if (!repeat.length) {
            self->tokens[count++] = (Token){0, *bytes_at(text, position++)};
            continue;
        }
        self->tokens[count++] = token_of(repeat);
        for (int64_t i = 1; i < repeat.length && repeat.length <= limits.lazy; i++)
            remember(&self->chains, text, position + i);
        position += repeat.length;
    }
    self->position = position, self->count = count;
}

/* A repeat gets its token only once the next byte has turned out to start no longer one. */
static void search_lazily(Deflater *self, Text text, int64_t stop, Limits limits) {
    int64_t position = self->position, count = self->count, is_waiting = self->is_waiting;
    Repeat deferred = self->deferred;
    while (count < BLOCK_TOKENS && position < stop) {
        const int source = remember(&self->chains, text, position);
        const int64_t best = greater(deferred.length, SHORTEST_REPEAT - 1);
        Repeat repeat = {0, 0};
        if (source && deferred.length < limits.lazy)
            repeat = find_longer(&self->chains, text, position, source, best, limits);
        if (repeat.length == SHORTEST_REPEAT && repeat.distance > FARTHEST_SHORT) repeat.length = 0;
        if (deferred.length && !repeat.length) {
            self->tokens[count++] = token_of(deferred);
            for (const int64_t end = position - 1 + deferred.length; ++position < end;)
                remember(&self->chains, text, position);
            is_waiting = 0;
        } else {
            if (is_waiting) self->tokens[count++] = (Token){0, *bytes_at(text, position - 1)};
            is_waiting = 1, position++;
        }
        deferred = repeat;
    }
    self->position = position, self->count = count;
    self->is_waiting = is_waiting, self->deferred = deferred;
}

static void end_block(Deflater *self, Text text, int is_last) {
    const int64_t start = self->block_start, end = self->position - self->is_waiting;
    deflate_block(&self->out, self->tokens, self->count, bytes_at(text, start), end - start,
                  is_last);
    self->block_start = end, self->count = 0;
}

static void end_text(Deflater *self, Text text, int is_last) {
    if (self->is_waiting) self->tokens[self->count++] = (Token){0, *bytes_at(text, text.end - 1)};
    self->is_waiting = 0;
    if (self->count || is_last) end_block(self, text, is_last);
    if (!is_last) deflate_stored_block(&self->out, text.bytes, 0, 0);
    deflate_align(&self->out);
}

EZ_KERNEL ez_deflater_bytes(void) { return sizeof(Deflater); }

/* `bytes` starts at the position `needed_from`. Returns how much it has written to `out`, which is
 * at most `size`, a thousandth of that, and 64 bytes. After a flush, the state is as new. */
EZ_KERNEL ez_deflate(Deflater *self, int64_t level, const uint8_t *bytes, int64_t size,
                     int64_t ending, uint8_t *out) {
    const Text text = {bytes, self->needed_from, self->needed_from + size};
    const int64_t stop = ending == MORE ? text.end - LOOKAHEAD + 1 : text.end;
    self->out.next = out;
    for (;;) {
        (level <= LAST_GREEDY_LEVEL ? search_greedily : search_lazily)(self, text, stop,
                                                                       LIMITS[level - 1]);
        if (self->count < BLOCK_TOKENS) break;
        end_block(self, text, 0);
    }
    if (ending != MORE) end_text(self, text, ending == FINISH);
    const int64_t written = self->out.next - out;
    self->needed_from = greater(0, lesser(self->block_start, self->position - WINDOW));
    if (ending == FLUSH) memset(self, 0, offsetof(Deflater, chains.earlier));
    return written;
}

#include "methods/lossy/mmp/dictionary.h"

#include <math.h>

/* A constant starts at 1. Counts all halve before their sum can overflow. */
enum { NEW_COUNT = 8, USE_COUNT = 32, MOST_COUNTS = 1 << 24 };

static void set_count(Dictionary *dictionary, int entry, int32_t count) {
    int32_t rise = count - dictionary->counts[CAPACITY + entry];
    for (int node = CAPACITY + entry; node; node /= 2) dictionary->counts[node] += rise;
    dictionary->rarities[entry] = -log2f((float)count);
}

static void put(Dictionaries *all, int scale, int entry, const int16_t *values, uint32_t hash) {
    Dictionary *dictionary = &all->at[scale];
    memcpy(all->values + ((CAPACITY + entry) << scale), values, sizeof *values << scale);
    dictionary->hashes[entry] = hash;
    for (int part = 0; part < PARTS; part++) dictionary->parts[part][entry] = 0;
    for (int i = 0; i < 1 << scale; i++) dictionary->parts[i * PARTS >> scale][entry] += values[i];
}

static uint32_t hash_of(const int16_t *values, int scale) {
    uint32_t hash = 0;
    for (int i = 0; i < 1 << scale; i++) hash = (hash + (uint16_t)values[i]) * 0x9E3779B1u;
    return hash;
}

static int holds(const Dictionaries *all, int scale, const int16_t *values, uint32_t hash) {
    const Dictionary *dictionary = &all->at[scale];
    int suspects = 0; /* a loop without an exit is vectorized, and most patterns are new */
    for (int entry = 0; entry < dictionary->size; entry++)
        suspects += dictionary->hashes[entry] == hash;
    for (int entry = 0; suspects && entry < dictionary->size; entry++)
        if (dictionary->hashes[entry] == hash &&
            !memcmp(mmp_entry(all, scale, entry), values, sizeof *values << scale))
            return 1;
    return 0;
}

/* A full dictionary is gone through in a circle. Counts halve on the way, and the first entry
 * that was already as low as a new one makes room. */
static int free_entry(Dictionary *dictionary, int seeds) {
    if (dictionary->size < CAPACITY) return dictionary->size++;
    for (;;) {
        int entry = seeds + dictionary->victim;
        int32_t count = dictionary->counts[CAPACITY + entry];
        dictionary->victim = (dictionary->victim + 1) % (CAPACITY - seeds);
        if (count <= NEW_COUNT) return entry;
        set_count(dictionary, entry, count / 2);
    }
}

static void insert(Dictionaries *all, int scale, const int32_t *pattern) {
    int16_t values[SPAN];
    for (int i = 0; i < 1 << scale; i++) values[i] = (int16_t)pattern[i];
    uint32_t hash = hash_of(values, scale);
    if (holds(all, scale, values, hash)) return;
    int entry = free_entry(&all->at[scale], all->seeds);
    put(all, scale, entry, values, hash);
    set_count(&all->at[scale], entry, NEW_COUNT);
}

void mmp_seed(Dictionaries *all, int range) {
    all->seeds = 2 * range + 1;
    for (int scale = 0; scale <= TOP; scale++) {
        for (int entry = 0; entry < all->seeds; entry++) {
            int16_t values[SPAN];
            for (int i = 0; i < 1 << scale; i++) values[i] = (int16_t)(entry - range);
            put(all, scale, entry, values, hash_of(values, scale));
            set_count(&all->at[scale], entry, 1);
        }
        all->at[scale].size = all->seeds;
    }
}

static void shrink(int32_t *pattern, int length) {
    for (int i = 0; i < length / 2; i++) pattern[i] = (pattern[2 * i] + pattern[2 * i + 1]) / 2;
}

static void stretch(int32_t *pattern, int length) {
    int32_t old[SPAN];
    memcpy(old, pattern, sizeof *old * (size_t)length);
    for (int i = 0; i < length; i++) {
        pattern[2 * i] = (3 * old[i] + old[i - (i > 0)] + 2) >> 2;
        pattern[2 * i + 1] = (3 * old[i] + old[i + (i < length - 1)] + 2) >> 2;
    }
}

void mmp_learn(Dictionaries *all, int scale, const int32_t *pattern) {
    int32_t scaled[SPAN];
    insert(all, scale, pattern);
    memcpy(scaled, pattern, sizeof *pattern << scale);
    /* Single samples are all there from the start. */
    for (int to = scale - 1; to >= 1; to--) {
        shrink(scaled, 2 << to);
        insert(all, to, scaled);
    }
    memcpy(scaled, pattern, sizeof *pattern << scale);
    for (int to = scale + 1; to <= TOP; to++) {
        stretch(scaled, 1 << (to - 1));
        insert(all, to, scaled);
    }
}

int32_t mmp_code_entry(RangeCoder *coder, Dictionary *dictionary, int32_t entry) {
    const int32_t *counts = dictionary->counts;
    int node = 1;
    for (int width = CAPACITY / 2; width; width /= 2) {
        int64_t chance = ((int64_t)counts[2 * node + 1] << 16) / counts[node];
        chance = chance < 1 ? 1 : chance > 65535 ? 65535 : chance;
        node = 2 * node + (counts[2 * node + 1] &&
                           range_bit_with(coder, (uint32_t)chance, (entry & width) != 0));
    }
    set_count(dictionary, node - CAPACITY, counts[node] + USE_COUNT);
    if (counts[1] > MOST_COUNTS)
        for (int each = 0; each < dictionary->size; each++)
            set_count(dictionary, each, (counts[CAPACITY + each] + 1) / 2);
    return node - CAPACITY;
}

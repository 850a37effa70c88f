/* The multiscale dictionaries: one for each segment length, grown alike in both directions. */
#ifndef EZ_MMP_DICTIONARY_H
#define EZ_MMP_DICTIONARY_H

#include "coding/range.h"

enum {
    TOP = 6, /* a segment of scale s has 2^s samples */
    SPAN = 1 << TOP,
    CAPACITY = 1 << 13,
    LARGEST_VALUE =
        2047, /* so the constants, which are differences, fill half a dictionary at most */
    PARTS = 4,
};

typedef struct {
    int32_t size, victim;
    /* counts[CAPACITY + entry] is how often it was used; each node above is the sum of two. */
    int32_t counts[2 * CAPACITY];
    uint32_t hashes[CAPACITY];
    /* For the encoder's search: -log2(count), and the sums of an entry's quarters. */
    float rarities[CAPACITY], parts[PARTS][CAPACITY];
} Dictionary;

typedef struct {
    Dictionary at[TOP + 1];
    int32_t seeds;
    int16_t values[2 * SPAN * CAPACITY];
} Dictionaries;

static inline const int16_t *mmp_entry(const Dictionaries *all, int scale, int entry) {
    return all->values + ((CAPACITY + entry) << scale);
}

/* `all` must be zeroed. Every dictionary gets the constants from -`range` to `range`. */
void mmp_seed(Dictionaries *all, int range);
/* Adds a pattern to the dictionaries of all scales. */
void mmp_learn(Dictionaries *all, int scale, const int32_t *pattern);
/* Writes or reads the number of an entry, and counts its use. */
int32_t mmp_code_entry(RangeCoder *coder, Dictionary *dictionary, int32_t entry);

#endif

/* Flat stretches. Each has two edges: its first repeat, and its end. */
#ifndef EZ_HOLDS_H
#define EZ_HOLDS_H

#include "predict/linear.h"

enum { SHORTEST_STRETCH = 32 };

/* Returns the count of edges. */
int64_t find_stretches(const int32_t *row, int64_t length, int32_t *edges);
/* How many of a row's samples lie in no stretch. */
int64_t live_length(Stretches stretches, int64_t length);
/* Copies those, and back again with zeros in the stretches. */
void close_gaps(const int32_t *row, int64_t length, Stretches stretches, int32_t *live);
void open_gaps(const int32_t *live, int64_t length, Stretches stretches, int32_t *row);

#endif

/* Memory that is freed all at once, and the way out of work that cannot go on. */
#ifndef EZ_ARENA_H
#define EZ_ARENA_H

#include <setjmp.h>

#include "native/kernel.h"

typedef struct Block Block;

/* It starts as zeros. */
typedef struct {
    Block *latest;
    int64_t bytes;
    const char *fault;
    jmp_buf way_out;
} Arena;

/* Runs `work`. Returns what kernels give to Python: 0, or the address of the fault's text. */
int64_t attempt(Arena *arena, void (*work)(Arena *, void *), void *argument);

/* The same, with an arena that lasts only as long as the work. */
int64_t attempt_once(void (*work)(Arena *, void *), void *argument);

/* Ends the work that `attempt` runs. */
_Noreturn void fail(Arena *arena, const char *fault);

/* On a line of the cache. The caller has checked `count` against the size of the block. */
void *allocate(Arena *arena, int64_t count, size_t size);
void *allocate_zeros(Arena *arena, int64_t count, size_t size);
#define NEW(arena, type, count) ((type *)allocate(arena, count, sizeof(type)))
#define ZEROS(arena, type, count) ((type *)allocate_zeros(arena, count, sizeof(type)))

/* Frees what was allocated since `arena->latest` was `mark`. With NULL that is everything. */
void release(Arena *arena, const Block *mark);

#endif

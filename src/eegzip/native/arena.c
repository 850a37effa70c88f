#include "native/arena.h"

#include <stdlib.h>

enum { CACHE_LINE = 64 };

struct Block {
    Block *earlier;
    int64_t bytes;
};

int64_t attempt(Arena *arena, void (*work)(Arena *, void *), void *argument) {
    if (setjmp(arena->way_out)) return (int64_t)(intptr_t)arena->fault;
    work(arena, argument);
    return 0;
}

int64_t attempt_once(void (*work)(Arena *, void *), void *argument) {
    Arena arena = {0};
    int64_t fault = attempt(&arena, work, argument);
    release(&arena, NULL);
    return fault;
}

_Noreturn void fail(Arena *arena, const char *fault) {
    arena->fault = fault;
    longjmp(arena->way_out, 1);
}

void *allocate(Arena *arena, int64_t count, size_t size) {
    const size_t bytes = (size_t)count * size;
    /* Room to spare would hide a small overrun from the sanitizer. */
    const size_t spare = EZ_IS_SANITIZED ? 0 : CACHE_LINE - 1;
    Block *block = malloc(sizeof *block + spare + bytes);
    if (!block) fail(arena, "out of memory"); /* Python knows this text */
    *block = (Block){arena->latest, (int64_t)(sizeof *block + spare + bytes)};
    arena->latest = block;
    arena->bytes += block->bytes;
    return (uint8_t *)(block + 1) + ((0 - (uintptr_t)(block + 1)) & spare);
}

void *allocate_zeros(Arena *arena, int64_t count, size_t size) {
    return memset(allocate(arena, count, size), 0, (size_t)count * size);
}

void release(Arena *arena, const Block *mark) {
    while (arena->latest != mark) {
        Block *block = arena->latest;
        arena->latest = block->earlier;
        arena->bytes -= block->bytes;
        free(block);
    }
}

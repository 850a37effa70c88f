/* The Huffman codes of one deflate block, with every tie broken as zlib breaks it. */
#include "coding/deflate.h"

enum {
    END = 256,
    SYMBOLS = 288,
    DISTANCES = 30,
    TABLE_SYMBOLS = 19,
    WIDEST = 15,
    TABLE_WIDEST = 7
};
enum { STORED, FIXED, DYNAMIC };
enum { SAME_AGAIN = 16, FEW_ZEROS, MANY_ZEROS }; /* the runs in a table of widths */

static const uint8_t TABLE_ORDER[] = {16, 17, 18, 0, 8,  7, 9,  6, 10, 5,
                                      11, 4,  12, 3, 13, 2, 14, 1, 15};

typedef struct {
    int size; /* up to the last symbol that has a code */
    int32_t counts[SYMBOLS];
    uint8_t widths[SYMBOLS];
    uint16_t codes[SYMBOLS];
} Code;

/* A symbol, and the bits that follow its code. */
typedef struct {
    int symbol, extra, extra_bits;
} Item;

EZ_INLINE void put(DeflateBits *out, uint64_t value, int count) {
    out->pending |= value << out->pending_bits;
    out->pending_bits += (uint64_t)count;
    store_bytes(out->next, out->pending, 8);
    out->next += out->pending_bits / 8;
    out->pending >>= out->pending_bits / 8 * 8;
    out->pending_bits %= 8;
}

EZ_INLINE void put_item(DeflateBits *out, const Code *code, Item item) {
    const int width = code->widths[item.symbol];
    put(out, code->codes[item.symbol] | ((uint64_t)item.extra << width), width + item.extra_bits);
}

/* Each power of two is split into 2^`split_bits` symbols. */
EZ_INLINE Item classify(int value, int split_bits) {
    const int extra_bits = (int)greater(bit_length((uint64_t)value) - 1 - split_bits, 0);
    const int symbol = (extra_bits << split_bits) + (value >> extra_bits);
    return (Item){symbol, value & ((1 << extra_bits) - 1), extra_bits};
}

EZ_INLINE Item length_item(Token token) {
    Item item = token.value == LONGEST_REPEAT ? (Item){28, 0, 0}
                                              : classify(token.value - SHORTEST_REPEAT, 2);
    item.symbol += END + 1;
    return item;
}

EZ_INLINE Item distance_item(Token token) { return classify(token.distance - 1, 1); }

/* Nodes from 1 on. A key is a node's count, and in the low byte its height. */
typedef struct {
    int size, nodes[SYMBOLS + 1];
    int32_t keys[2 * SYMBOLS];
} Heap;

static void sink(Heap *heap, int place, int node) {
    const int32_t *keys = heap->keys;
    for (int child; (child = 2 * place) <= heap->size; place = child) {
        child += child < heap->size && keys[heap->nodes[child + 1]] <= keys[heap->nodes[child]];
        if (keys[node] <= keys[heap->nodes[child]]) break;
        heap->nodes[place] = heap->nodes[child];
    }
    heap->nodes[place] = node;
}

/* Lists Huffman's pairs, the rarest first, and returns how many there are. Each becomes a node,
 * numbered on from SYMBOLS. At least two symbols take part. */
static int join_rarest(Code *code, int pairs[][2]) {
    Heap heap;
    heap.size = code->size = 0;
    for (int symbol = 0; symbol < SYMBOLS; symbol++) {
        heap.keys[symbol] = (int32_t)greater(code->counts[symbol], 1) << 8;
        if (code->counts[symbol]) heap.nodes[++heap.size] = symbol, code->size = symbol + 1;
    }
    while (heap.size < 2) heap.nodes[++heap.size] = code->size < 3 ? code->size++ : 0;
    for (int place = heap.size / 2; place; place--) sink(&heap, place, heap.nodes[place]);
    int count = 0;
    for (; heap.size > 1; count++) {
        pairs[count][0] = heap.nodes[1];
        sink(&heap, 1, heap.nodes[heap.size--]);
        pairs[count][1] = heap.nodes[1];
        const int32_t a = heap.keys[pairs[count][0]], b = heap.keys[pairs[count][1]];
        const int32_t height = (int32_t)greater(a & 0xFF, b & 0xFF) + 1;
        heap.keys[SYMBOLS + count] = (a & ~0xFF) + (b & ~0xFF) + height;
        sink(&heap, 1, SYMBOLS + count);
    }
    return count;
}

static void find_widths(Code *code, int widest) {
    int pairs[SYMBOLS][2], depths[2 * SYMBOLS] = {0}, tally[WIDEST + 1] = {0}, too_deep = 0;
    const int count = join_rarest(code, pairs);
    for (int pair = count - 1; pair >= 0; pair--) {
        const int depth = (int)lesser(depths[SYMBOLS + pair] + 1, widest);
        too_deep += depths[SYMBOLS + pair] == widest;
        for (int side = 0; side < 2; side++) {
            depths[pairs[pair][side]] = depth;
            tally[depth] += pairs[pair][side] < SYMBOLS;
        }
    }
    for (int symbol = 0; symbol < SYMBOLS; symbol++) code->widths[symbol] = (uint8_t)depths[symbol];
    if (!too_deep) return;
    for (; too_deep; too_deep--) {
        int deepest = widest - 1;
        while (!tally[deepest]) deepest--;
        tally[deepest]--, tally[deepest + 1] += 2, tally[widest]--;
    }
    for (int at = 0, width = widest; at < 2 * count; at++) {
        if (pairs[at / 2][at % 2] >= SYMBOLS) continue;
        while (!tally[width]) width--;
        code->widths[pairs[at / 2][at % 2]] = (uint8_t)width, tally[width]--;
    }
}

/* The canonical codes, each with its first bit lowest. */
static void find_codes(Code *code) {
    int tally[WIDEST + 1] = {0}, next[WIDEST + 1] = {0};
    for (int symbol = 0; symbol < SYMBOLS; symbol++) tally[code->widths[symbol]]++;
    for (int width = 1; width < WIDEST; width++) next[width + 1] = 2 * (next[width] + tally[width]);
    for (int symbol = 0; symbol < SYMBOLS; symbol++) {
        int width = code->widths[symbol], forward = next[width]++, reversed = 0;
        for (; width; width--, forward >>= 1) reversed = (reversed << 1) | (forward & 1);
        code->codes[symbol] = (uint16_t)reversed;
    }
}

static int fixed_width(int symbol) {
    return symbol < 144 || symbol >= 280 ? 8 : symbol < END ? 9 : 7;
}

static int64_t bits_of(const Code *code) {
    int64_t bits = 0;
    for (int symbol = 0; symbol < SYMBOLS; symbol++)
        bits += code->counts[symbol] * code->widths[symbol];
    return bits;
}

/* What tells a block's code widths. */
typedef struct {
    Code code;
    Item items[SYMBOLS + DISTANCES];
    int count, listed; /* of the items, and of its own code's widths */
    int64_t bits;
} Table;

static void add_item(Table *table, Item item) {
    table->items[table->count++] = item;
    table->code.counts[item.symbol]++;
    table->bits += item.extra_bits;
}

static void add_widths(Table *table, const Code *code) {
    for (int start = 0, end = 0; start < code->size; start = end) {
        const int width = code->widths[start];
        while (end < code->size && code->widths[end] == width) end++;
        int left = end - start;
        if (width) add_item(table, (Item){width, 0, 0}), left--;
        for (int run; left >= 3; left -= run) {
            run = (int)lesser(left, width ? 6 : 138);
            add_item(table, width       ? (Item){SAME_AGAIN, run - 3, 2}
                            : run <= 10 ? (Item){FEW_ZEROS, run - 3, 3}
                                        : (Item){MANY_ZEROS, run - 11, 7});
        }
        for (; left; left--) add_item(table, (Item){width, 0, 0});
    }
}

static void make_table(Table *table, const Code *symbols, const Code *distances) {
    add_widths(table, symbols);
    add_widths(table, distances);
    find_widths(&table->code, TABLE_WIDEST);
    table->listed = TABLE_SYMBOLS;
    while (table->listed > 4 && !table->code.widths[TABLE_ORDER[table->listed - 1]])
        table->listed--;
    table->bits += 5 + 5 + 4 + 3 * table->listed + bits_of(&table->code);
}

static void put_table(DeflateBits *out, Table *table, const Code *symbols, const Code *distances) {
    put(out, (uint64_t)(symbols->size - END - 1), 5);
    put(out, (uint64_t)(distances->size - 1), 5);
    put(out, (uint64_t)(table->listed - 4), 4);
    for (int i = 0; i < table->listed; i++) put(out, table->code.widths[TABLE_ORDER[i]], 3);
    find_codes(&table->code);
    for (int i = 0; i < table->count; i++) put_item(out, &table->code, table->items[i]);
}

static void put_tokens(DeflateBits *out, const Token *tokens, int64_t count, Code *symbols,
                       Code *distances) {
    DeflateBits own = *out; /* which the compiler can keep in registers */
    find_codes(symbols);
    find_codes(distances);
    for (const Token *token = tokens; token < tokens + count; token++)
        if (token->distance) {
            put_item(&own, symbols, length_item(*token));
            put_item(&own, distances, distance_item(*token));
        } else {
            put_item(&own, symbols, (Item){token->value, 0, 0});
        }
    put_item(&own, symbols, (Item){END, 0, 0});
    *out = own;
}

void deflate_block(DeflateBits *out, const Token *tokens, int64_t count, const uint8_t *bytes,
                   int64_t size, int is_last) {
    Code symbols = {.counts[END] = 1}, distances = {0};
    Table table = {0};
    int64_t common_bits = 3 + 7; /* the block's kind, and rounding up to bytes */
    for (const Token *token = tokens; token < tokens + count; token++)
        if (token->distance) {
            const Item length = length_item(*token), distance = distance_item(*token);
            symbols.counts[length.symbol]++, distances.counts[distance.symbol]++;
            common_bits += length.extra_bits + distance.extra_bits;
        } else {
            symbols.counts[token->value]++;
        }
    Code fixed_symbols = symbols, fixed_distances = distances;
    for (int i = 0; i < SYMBOLS; i++) fixed_symbols.widths[i] = (uint8_t)fixed_width(i);
    memset(fixed_distances.widths, 5, DISTANCES);
    find_widths(&symbols, WIDEST);
    find_widths(&distances, WIDEST);
    make_table(&table, &symbols, &distances);
    const int64_t fixed = (common_bits + bits_of(&fixed_symbols) + bits_of(&fixed_distances)) / 8;
    const int64_t own = (common_bits + table.bits + bits_of(&symbols) + bits_of(&distances)) / 8;
    if (size + 4 <= lesser(fixed, own)) {
        deflate_stored_block(out, bytes, size, is_last);
    } else if (fixed <= own) {
        put(out, (uint64_t)(is_last | (FIXED << 1)), 3);
        put_tokens(out, tokens, count, &fixed_symbols, &fixed_distances);
    } else {
        put(out, (uint64_t)(is_last | (DYNAMIC << 1)), 3);
        put_table(out, &table, &symbols, &distances);
        put_tokens(out, tokens, count, &symbols, &distances);
    }
}

void deflate_stored_block(DeflateBits *out, const uint8_t *bytes, int64_t size, int is_last) {
    put(out, (uint64_t)(is_last | (STORED << 1)), 3);
    deflate_align(out);
    put(out, (uint16_t)size, 16);
    put(out, (uint16_t)~size, 16);
    memcpy(out->next, bytes, (size_t)size);
    out->next += size;
}

void deflate_align(DeflateBits *out) { put(out, 0, (int)(-out->pending_bits % 8)); }

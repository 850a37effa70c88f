/* Sequences of integers whose sizes drift: coefficients, run lengths, tables. */
#include "coding/range.h"

enum { WIDEST = 32, WIDTH_STEPS = 4 };

typedef struct {
    BitModel nonzero[4], negative[2];
    BitModel other_width[2], wider[2], further[2][WIDTH_STEPS];
    BitModel digit[2][3];
    uint32_t last_size; /* of the last number that was not zero */
    int history;        /* whether each of the last two numbers was not zero */
    int last_negative, last_differed;
    int expected_width; /* in sixteenths of a bit */
} Model;

/* The width in bits, as a number of steps away from the expected one. */
EZ_INLINE int code_width(RangeCoder *coder, Model *model, int width) {
    int guess = (model->expected_width + 8) / 16, before = model->last_differed;
    model->last_differed = range_bit(coder, &model->other_width[before], width != guess);
    if (model->last_differed) {
        int wider = range_bit(coder, &model->wider[before], width > guess);
        for (int step = 0; guess > 0 && guess <= WIDEST; step += step < WIDTH_STEPS - 1) {
            guess += wider ? 1 : -1;
            if (!range_bit(coder, &model->further[wider][step], width != guess)) break;
        }
    }
    return guess;
}

/* The digits after the leading one. While they repeat the last number's, those are the context. */
EZ_INLINE uint32_t code_digits(RangeCoder *coder, Model *model, int width, uint32_t size) {
    uint32_t known = 1;
    for (int place = width - 2; place >= 0; place--) {
        uint32_t last = model->last_size >> place;
        int context = last >> 1 == known ? (int)(last & 1) : 2;
        BitModel *digit = &model->digit[place == width - 2][context];
        known = known << 1 | (uint32_t)range_bit(coder, digit, (int)(size >> place & 1));
    }
    return known;
}

EZ_INLINE int64_t code_numbers(int decoding, int32_t *numbers, int64_t count, uint8_t *code,
                               int64_t size) {
    RangeCoder coder = range_start(code, size, decoding);
    Model model;
    memset(&model, 0, sizeof model);
    model.expected_width = 3 * 16;
    for (int64_t i = 0; i < count; i++) {
        int32_t number = decoding ? 0 : numbers[i];
        int nonzero = range_bit(&coder, &model.nonzero[model.history], number != 0);
        model.history = (model.history << 1 | nonzero) & 3;
        if (nonzero) {
            int negative = range_bit(&coder, &model.negative[model.last_negative], number < 0);
            int width = code_width(&coder, &model, bit_length(magnitude(number)));
            if (width < 1 || width > WIDEST) return EZ_DAMAGED;
            uint32_t size_now = code_digits(&coder, &model, width, magnitude(number));
            int pull = model.last_size ? 3 : 1;
            model.expected_width += (16 * width - model.expected_width) / pull;
            model.last_size = size_now;
            model.last_negative = negative;
            number = (int32_t)(negative ? 0u - size_now : size_now);
        }
        if (decoding) numbers[i] = number;
    }
    return decoding ? 0 : range_finish(&coder);
}

/* Encodes `numbers` and returns the size of the code, or decodes into them and returns 0. */
EZ_KERNEL ez_numbers(int64_t decoding, int32_t *numbers, int64_t count, uint8_t *code,
                     int64_t size) {
    return decoding ? code_numbers(1, numbers, count, code, size)
                    : code_numbers(0, numbers, count, code, size);
}

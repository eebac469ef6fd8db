/* Reads whole counts at EMBECG_FS from standard input, and prints a row a beat.
   A line "gap N" stands for N lost samples. Spans and events go to standard error.

       cc -O2 embecg.c example.c -o example && ./example < counts.txt */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "embecg.h"

static embecg_state state;

static void print_results(void)
{
    embecg_beat beat;
    embecg_span span;
    embecg_event event;
    size_t i;
    while (embecg_pop_beat(&state, &beat)) {
        for (i = 0; i < sizeof beat.words / sizeof *beat.words; i++) {
            fputs(i ? "," : "", stdout);
            if (&beat.words[i] == &beat.field.label) {
                putchar((int)beat.field.label);
            } else if (beat.words[i] != EMBECG_ABSENT) {
                printf("%ld", (long)beat.words[i]);
            }
        }
        putchar('\n');
    }
    while (embecg_pop_span(&state, &span)) {
        fprintf(stderr, "span %ld %ld %ld\n", (long)span.start, (long)span.stop, (long)span.kind);
    }
    while (embecg_pop_event(&state, &event)) {
        fprintf(stderr, "event %ld %ld %ld %ld %ld\n", (long)event.start, (long)event.stop,
                (long)event.kind, (long)event.beats, (long)event.heart_rate);
    }
}

static void process(const int32_t *samples, int32_t count)
{
    int32_t done = 0;
    while (done < count) {
        done += embecg_process(&state, samples + done, count - done, NULL);
        print_results();
    }
}

int main(void)
{
    int32_t block[4096], count = 0;
    char word[32], *end;
    long value;
    if (!embecg_self_test(&state)) {
        fputs("the self-test failed\n", stderr);
        return 1;
    }
    embecg_init(&state);
    puts(EMBECG_BEAT_FIELDS);
    while (scanf("%31s", word) == 1) {
        int is_gap = strcmp(word, "gap") == 0 && scanf("%31s", word) == 1;
        value = strtol(word, &end, 10);
        if (*end || value < (is_gap ? 0 : -EMBECG_WRAP) || value > EMBECG_WRAP) {
            fprintf(stderr, "%s is no whole number of counts or samples\n", word);
            return 2;
        }
        if (is_gap || count == sizeof block / sizeof *block) {
            process(block, count);
            count = 0;
        }
        if (is_gap) {
            embecg_gap(&state, (int32_t)value);
            print_results();
        } else {
            block[count++] = (int32_t)value;
        }
    }
    process(block, count);
    embecg_flush(&state);
    print_results();
    return 0;
}

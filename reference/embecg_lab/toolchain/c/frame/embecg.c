/* embecg ${version}, written by `embecg export-c` from the library's Python source. See embecg.h. */
#include "embecg.h"

${kernels}
/* The frame around the kernels. */

enum { ${slots} };

${initial_arrays}

static void load(int32_t *words, int32_t count, const int32_t *initial, int32_t given)
{
    volatile int32_t *target = words; /* so that no compiler turns this loop into a libc call */
    int32_t i;
    for (i = 0; i < count; i++) {
        target[i] = i < given ? initial[i] : 0;
    }
}

void embecg_init(embecg_state *state)
{
${loads}
}

/* Made for each call, so that the state holds no pointers. */
static void connect_wires(embecg_state *state, wire *wiring)
{
${wires}
}

int32_t embecg_process(embecg_state *state, const int32_t *samples, int32_t count, int32_t *display)
{
    wire wiring[WIRES];
    int32_t done;
    if (count <= 0) {
        return 0;
    }
    connect_wires(state, wiring);
    done = frames_process(0, (int32_t *)samples, count, state->core, wiring, display, display != 0);
    if (state->core[CORE_PAUSED]) { /* these queues have room for all that one frame can bring */
        state->core[CORE_ALLOWED] = EMBECG_WRAP;
        segment_resume(state->core, wiring);
    }
    return done;
}

int embecg_gap(embecg_state *state, int32_t count)
{
    wire wiring[WIRES];
    if (count <= 0 || count > EMBECG_WRAP) {
        return count == 0;
    }
    connect_wires(state, wiring);
    state->core[CORE_ALLOWED] = EMBECG_WRAP;
    return (int)segment_gap(state->core, wiring, count);
}

void embecg_flush(embecg_state *state)
{
    wire wiring[WIRES];
    connect_wires(state, wiring);
    state->core[CORE_ALLOWED] = EMBECG_WRAP;
    segment_flush(state->core, wiring);
}

int embecg_pop_beat(embecg_state *state, embecg_beat *beat)
{
    return (int)queue_pop_row(state->beats, beat->words);
}

int embecg_pop_peak(embecg_state *state, int32_t *r)
{
    return (int)queue_pop_row(state->peaks, r);
}

int embecg_pop_span(embecg_state *state, embecg_span *span)
{
    int32_t row[SPAN_WORDS];
    if (!queue_pop_row(state->spans, row)) {
        return 0;
    }
    span->start = row[SPAN_START];
    span->stop = row[SPAN_STOP];
    span->kind = row[SPAN_KIND];
    return 1;
}

int embecg_pop_event(embecg_state *state, embecg_event *event)
{
    int32_t row[EVENT_WORDS];
    if (!queue_pop_row(state->events, row)) {
        return 0;
    }
    event->start = row[EVENT_START];
    event->stop = row[EVENT_STOP];
    event->kind = row[EVENT_KIND];
    event->beats = row[EVENT_BEATS];
    event->heart_rate = row[EVENT_HEART_RATE];
    return 1;
}

int embecg_present(embecg_state *state)
{
    return (int)spans_is_present(state->core);
}

int embecg_mains_found(const embecg_state *state)
{
    $mains_found;
}

int32_t embecg_clock(const embecg_state *state)
{
    return state->core[CORE_CLOCK];
}

int embecg_self_test(embecg_state *state)
{
    int32_t block[TEST_BLOCK], display[TEST_BLOCK], first, digest = 0;
    embecg_beat beat;
    embecg_init(state);
    for (first = 0; first < TEST_SAMPLES + TEST_BLOCK; first += TEST_BLOCK) {
        if (first < TEST_SAMPLES) {
            known_answer_draw(block, first, EMBECG_FS);
            digest = known_answer_mix(digest, display, embecg_process(state, block, TEST_BLOCK, display));
        } else {
            embecg_flush(state);
        }
        while (embecg_pop_beat(state, &beat)) {
            digest = known_answer_mix(digest, beat.words, sizeof beat.words / sizeof *beat.words);
        }
    }
    embecg_init(state);
    return digest == ${answer};
}

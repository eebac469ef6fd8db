/* embecg ${version}: ECG analysis in 32-bit integers. MIT licence. Not a medical device.
   Written by `embecg export-c`; change the settings there, not here.

${settings}

   C99, with no allocation, floating point, C library or global state. After each call of
   embecg_process, embecg_gap or embecg_flush, pop the results that you want: a queue that nobody
   reads drops its oldest rows. */
#ifndef EMBECG_H
#define EMBECG_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define EMBECG_FS ${fs}
/* Samples are signed 24-bit counts of an ADS1292 at gain ${gain}. Scale another converter's to this. */
#define EMBECG_COUNTS_PER_MV ${counts_per_mv}
/* Samples by which the display signal lags the input. */
#define EMBECG_DISPLAY_DELAY ${display_delay}
/* A field without a value. */
#define EMBECG_ABSENT (${absent})
/* Times are sample numbers modulo EMBECG_WRAP + 1. Subtract them as (a - b) & EMBECG_WRAP. */
#define EMBECG_WRAP ${wrap}
#define EMBECG_BEAT_FIELDS "${field_names}"

/* The fields up to t_off are times, and the label is 'N', 'S', 'V' or 'Q'. */
typedef union {
    struct {
${beat_members}
    } field;
    int32_t words[${width}];
} embecg_beat;

enum { ${span_kinds} };

/* A stretch without usable ECG, which ends before the sample `stop`. */
typedef struct {
    int32_t start, stop, kind;
} embecg_span;

enum {
    ${event_kinds}
};

/* From the module `rhythm`. One that lasts comes twice: with a `stop` of EMBECG_ABSENT when it is
   recognised, and again when it is over. If its `stop` is then its `start`, it is withdrawn. */
typedef struct {
    int32_t start, stop, kind, beats, heart_rate;
} embecg_event;

/* ${state_bytes} bytes, all private. It holds no pointers, so it may be copied or moved. */
typedef struct {
${state_members}
} embecg_state;

void embecg_init(embecg_state *state);

/* Takes up to `count` samples and returns how many. That is all of them, unless they brought about
   a dozen results: pop those, and pass the rest again. Results do not depend on how the input is
   cut. `display`, unless it is a null pointer, receives as many samples of the display signal. */
int32_t embecg_process(embecg_state *state, const int32_t *samples, int32_t count, int32_t *display);

/* Says that `count` samples were lost. They keep their place in time and become a span.
   Returns 0, and does nothing, unless `count` is from 0 to EMBECG_WRAP. */
int embecg_gap(embecg_state *state, int32_t count);

/* Ends the record and finishes its last beats. Later samples start a new one. */
void embecg_flush(embecg_state *state);

/* Each takes the oldest result and returns 1, or 0 if there is none. A peak is the time of an R,
   as soon as it is known; its beat follows within about a second. */
int embecg_pop_beat(embecg_state *state, embecg_beat *beat);
int embecg_pop_peak(embecg_state *state, int32_t *r);
int embecg_pop_span(embecg_state *state, embecg_span *span);
int embecg_pop_event(embecg_state *state, embecg_event *event);

/* Whether the input is ECG now. */
int embecg_present(embecg_state *state);

/* 50 or 60 once the tracking notch has heard hum, or 0. If that is not the mains that was set, it
   is strong and is not being taken out. */
int embecg_mains_found(const embecg_state *state);

/* The number of the next sample. */
int32_t embecg_clock(const embecg_state *state);

/* Runs a fixed signal, and returns 1 if this build gives what the Python source gives, bit for bit.
   It uses `state` as work space, and leaves it as embecg_init does. */
int embecg_self_test(embecg_state *state);

#ifdef __cplusplus
}
#endif

#endif

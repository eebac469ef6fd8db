/* Follows the detector's translated kernels, in which log_odds is renamed to shipped_log_odds.
   It plays a whole episode with given weights, and notes what the network is asked. */

static int32_t *given, *notes, *nudge;

static int32_t evidence_network_log_odds(int32_t *state, int32_t *shipped, int32_t inputs)
{
    int32_t odds = shipped_log_odds(state, given, inputs);
    for (int32_t i = 0; i < ${all_inputs}; i++)
        *notes++ = i < inputs ? state[${steepness} + i] : 0; /* from the first feature on */
    *notes++ = state[${r}];
    *notes++ = odds;
    if (state[${r}] >= nudge[0] && state[${r}] < nudge[1])
        odds += nudge[2];
    return odds < -${certain} ? -${certain} : odds > ${certain} ? ${certain} : odds;
}

/* Times count from `origin`. Each row of `beats` gets an R, its quality and when it was known.
   Returns how many, and leaves in `noted` the words written to `asked`.
   From time nudged[0] to nudged[1], nudged[2] is added to the log-odds. */
int32_t play(int32_t *state, int32_t *weights, int32_t *clean, int32_t *envelope, int32_t end,
             int32_t padded, int32_t origin, int32_t *beats, int32_t *asked, int32_t *noted,
             int32_t *nudged)
{
    int32_t history[4096], found[2 * ${most_found}], count = 0, finished = 0;
    int32_t frame = state[${frame}], mask = state[${mask}];
    given = weights;
    notes = asked;
    nudge = nudged;
    for (int32_t i = 0; i <= mask; i++)
        history[i] = clean[0];
    evidence_decision_restart(state, origin);
    for (int32_t first = 0; first + frame <= padded; first += frame) {
        int32_t now = origin + first + frame;
        if (first + frame > end && !finished++)
            evidence_decision_finish(state);
        for (int32_t i = first; i < first + frame; i++)
            history[(origin + i) & mask] = clean[i];
        int32_t fresh = evidence_decision_decide(state, envelope + first, history, now, found);
        for (int32_t k = 0; k < fresh; k++, count++) {
            *beats++ = found[k];
            *beats++ = found[${most_found} + k];
            *beats++ = now;
        }
    }
    *noted = (int32_t)(notes - asked);
    return count;
}

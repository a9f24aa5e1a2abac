#include "stripe/read.h"

#include "stripe/band.h"
#include "stripe/load.h"
#include "stripe/offload.h"
#include "stripe/stripes.h"

static void loaded(void *arg) {
    struct hb_stripe_head *sh = arg;
    if (!sh->loaded) {
        hb_stripe_finish(sh, false);
        return;
    }
    hb_band_hand_over(sh, sh->wanted);
    hb_run_read(sh);
}

static void offloaded(void *arg) {
    struct hb_stripe_head *sh = arg;
    hb_set rest = sh->touched & ~sh->offloaded;
    hb_band_hand_over(sh, sh->offloaded);
    if (rest)
        hb_load(sh, rest, rest, loaded);
    else
        hb_run_read(sh);
}

void hb_run_read(struct hb_stripe_head *sh) {
    if (hb_request_meets_bad_blocks(sh->request) || hb_stripes_are_recovering(sh->stripes))
        hb_stripe_finish(sh, false);
    else if (hb_band_next(sh, UINT32_MAX))
        hb_offload_read(sh, sh->touched, offloaded);
    else
        hb_stripe_finish(sh, true);
}

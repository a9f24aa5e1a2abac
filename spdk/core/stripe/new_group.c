#include "stripe/new_group.h"

#include <string.h>

hb_set hb_new_group_parity(const struct hb_stripe_head *sh) {
    if (!sh->grown) return 0;
    struct hb_placement placement;
    hb_placement_init(&placement, sh->grown, sh->request->stripe);
    return placement.parity & sh->grown->coupled & ~sh->layout->all;
}

bool hb_new_group_encode(struct hb_stripe_head *sh) {
    hb_set parity = hb_new_group_parity(sh);
    if (!parity) return true;
    struct hb_placement placement;
    hb_placement_init(&placement, sh->grown, sh->request->stripe);
    HB_EACH(slot, placement.data & ~sh->layout->all) {
        memset(sh->shards[slot], 0, sh->len);
    }
    struct hb_shards shards = hb_stripe_shards(sh);
    shards.placement = &placement;
    return hb_shards_reconstruct(shards, placement.data, parity);
}

#include "sweep/rebuild.h"

#include "stripe/load.h"
#include "stripe/new_group.h"
#include "stripe/offload.h"
#include "stripe/salvage.h"
#include "stripe/stripes.h"

/* How long it rests at a stripe that a member which is offline may yet make good. */
#define REST HB_SECOND

void hb_rebuild_admit(struct hb_sweep *rebuild, uint32_t slot) {
    struct hb_stripes *stripes = rebuild->stripes;
    hb_metadata_renew_id(stripes->metadata, slot);
    hb_journal_admit(stripes, slot);
    rebuild->targets &= ~hb_one(slot);
    hb_members_join(stripes->members, slot, true);
}

static hb_set online_targets(struct hb_sweep *rebuild) {
    struct hb_stripes *stripes = rebuild->stripes;
    return rebuild->targets & atomic_load(&stripes->members->online);
}

static hb_set lacking(struct hb_stripe_head *sh) {
    hb_set set = 0;
    HB_EACH(slot, online_targets(hb_lane_of(sh)->sweep)) {
        if (hb_dirty_log_lacks(&sh->members->dirty_log, (uint32_t)slot, sh->request->stripe))
            set |= hb_one(slot);
    }
    return set;
}

/* Returns the wanted members of a new group whose strip is zeros. */
static hb_set wanting_zeros(struct hb_stripe_head *sh) {
    return hb_lane_of(sh)->wanted & ~sh->layout->all & ~hb_new_group_parity(sh);
}

static void zeros_written(void *arg) { hb_stripe_finish(arg, true); }

static void strips_written(void *arg) {
    struct hb_stripe_head *sh = arg;
    hb_set members = wanting_zeros(sh) & online_targets(hb_lane_of(sh)->sweep);
    if (members)
        hb_stripe_transfer(sh, members, HB_IO_ZERO, zeros_written);
    else
        hb_stripe_finish(sh, true);
}

static void loaded(void *arg);

static void load(struct hb_stripe_head *sh, hb_set wanted) {
    hb_lane_of(sh)->wanted = wanted;
    hb_set shards =
        (wanted & sh->layout->all) | (wanted & hb_new_group_parity(sh) ? sh->placement.data : 0);
    hb_load(sh, shards, shards, loaded);
}

static void salvaged(void *arg) {
    struct hb_stripe_head *sh = arg;
    hb_lane_of(sh)->has_lost_blocks = sh->salvage.has_lost_blocks;
    if (sh->stored)
        load(sh, lacking(sh));
    else
        hb_stripe_finish(sh, false);
}

static void loaded(void *arg) {
    struct hb_stripe_head *sh = arg;
    struct hb_lane *lane = hb_lane_of(sh);
    lane->was_repaired |= sh->repaired != 0;
    if (!sh->loaded && !sh->salvage.was_tried)
        hb_salvage(sh, salvaged);
    else if (!sh->loaded || (lane->wanted & hb_new_group_parity(sh) && !hb_new_group_encode(sh)))
        hb_stripe_finish(sh, false);
    else
        hb_stripe_transfer(sh, lane->wanted & ~wanting_zeros(sh) & online_targets(lane->sweep),
                           HB_IO_WRITE, strips_written);
}

static void offloaded(void *arg) {
    struct hb_stripe_head *sh = arg;
    hb_set rest = lacking(sh) & ~sh->offloaded;
    hb_lane_of(sh)->was_repaired = sh->repaired;
    if (rest)
        load(sh, rest);
    else
        hb_stripe_finish(sh, true);
}

static void run(struct hb_stripe_head *sh) {
    hb_set wanted = lacking(sh);
    if (!wanted) {
        hb_stripe_finish(sh, true);
        return;
    }
    hb_sweep_enter(sh);
    hb_offload_rebuild(sh, wanted, offloaded);
}

/* This runs under the stripe's lock, so the next write to the stripe finds the new members valid.
 */
static void take_result(struct hb_sweep *rebuild, const struct hb_lane *lane) {
    struct hb_stripes *stripes = rebuild->stripes;
    uint64_t next = lane->request.stripe + 1;
    if (!lane->ok && (hb_salvage_must_wait(stripes) ||
                      lane->member_changes != atomic_load(&stripes->members->changes))) {
        rebuild->targets = 0;
        rebuild->not_before = hb_host_now() + REST;
    }
    if (online_targets(rebuild)) hb_sweep_count(rebuild, lane);
    HB_EACH(slot, online_targets(rebuild)) {
        if (!lane->ok) {
            /* Going on would leave a strip that looks right and is not. */
            hb_members_set_faulty(stripes->members, slot,
                                  "its rebuild met bad blocks that cannot be listed");
            continue;
        }
        atomic_store(&stripes->members->rebuild_offset[slot], next);
    }
}

/* Rebuilds the members that are furthest behind, until they have caught up with the others. */
static void fill(struct hb_sweep *rebuild, hb_set rebuilding) {
    struct hb_stripes *stripes = rebuild->stripes;
    uint64_t start = hb_stripes_layout(stripes)->stripe_count, end = start;
    hb_set last = 0;
    HB_EACH(slot, rebuilding) {
        uint64_t rebuild_offset = atomic_load(&stripes->members->rebuild_offset[slot]);
        if (rebuild_offset < start) end = start, start = rebuild_offset, last = 0;
        if (rebuild_offset == start) last |= hb_one(slot);
        if (rebuild_offset > start && rebuild_offset < end) end = rebuild_offset;
    }
    if (!hb_sweep_is_in_flight(rebuild)) {
        if (rebuild->state != HB_SWEEP_RUNNING) hb_sweep_begin(rebuild);
        rebuild->stripes_done = rebuild->next = start;
        rebuild->targets = last;
    }
    if (last == online_targets(rebuild)) hb_sweep_fill(rebuild, HB_REBUILD, run, end);
}

bool hb_rebuild_advance(struct hb_sweep *rebuild) {
    struct hb_stripes *stripes = rebuild->stripes;
    for (struct hb_lane *lane; (lane = hb_sweep_ended(rebuild)); hb_sweep_pass(rebuild, lane))
        take_result(rebuild, lane);

    hb_set rebuilding =
        atomic_load(&stripes->members->online) & atomic_load(&stripes->members->rebuilding);
    if (rebuilding && !stripes->members->failed && !stripes->members->stopping) {
        fill(rebuild, rebuilding);
    } else if (rebuild->state == HB_SWEEP_RUNNING && !hb_sweep_is_in_flight(rebuild)) {
        bool done = rebuild->stripes_done == hb_stripes_layout(stripes)->stripe_count &&
                    online_targets(rebuild);
        rebuild->state = done && !rebuilding          ? HB_SWEEP_DONE
                         : stripes->members->stopping ? HB_SWEEP_STOPPED
                                                      : HB_SWEEP_FAILED;
    }
    return !hb_sweep_is_in_flight(rebuild);
}

/* A recovery has the array to itself, and requests wait for it.
 *
 * 1. The absent members are recorded as lost. Otherwise a crash could cut the next step short, and
 *    they could come back as current with an entry half made.
 * 2. The journal is replayed.
 * 3. The superblocks get a new id for the journal. That update flushes first, and makes all old
 *    entries void. */
#include "lifecycle/recovery.h"

#include <inttypes.h>

#include "lifecycle/state.h"
#include "sweep/rebuild.h"
#include "sweep/scrub.h"

/* A target's members come back together, but are seen one by one. */
#define WAIT_FOR_THE_REST (2 * HB_SECOND)

static void recovered(struct hb_request *request, bool ok) {
    struct hb_array *array = hb_array_of(request->channel->stripes);
    hb_step *then = array->recovery.then;
    (void)ok;
    array->recovery.is_running = false;
    hb_members_notify(&array->members);
    if (then) then(array);
}

/* A replay that stops halfway leaves old bytes in place. So the array stays in the recovering
 * state, in which no read succeeds, until a later recovery gets through. */
static void abandon(struct hb_stripe_head *sh) {
    HB_EACH(slot, hb_array_of(sh->stripes)->recovery.rejoined & atomic_load(&sh->members->online)) {
        hb_members_set_offline(sh->members, slot, "the array failed again");
    }
    hb_stripe_finish(sh, false);
}

static void journal_renewed(void *arg) {
    struct hb_request *request = arg;
    struct hb_array *array = hb_array_of(request->channel->stripes);
    if (request->wait.failed) {
        abandon(request->sh);
        return;
    }
    hb_journal_reset(&array->stripes.journal, array->metadata.journal);
    atomic_fetch_add(&array->stripes.recoveries, 1);
    hb_stripe_finish(request->sh, true);
}

static void renew_journal(struct hb_stripe_head *sh) {
    struct hb_metadata *metadata = &hb_array_of(sh->stripes)->metadata;
    metadata->format = hb_array_of(sh->stripes)->recovery.format;
    metadata->journal.is_on = hb_array_of(sh->stripes)->recovery.journal;
    hb_host_random(&metadata->journal.id, sizeof metadata->journal.id);
    hb_request_commit_metadata(sh->request, journal_renewed);
}

/* Has these members rebuilt whole, because the dirty log may not show all that they lack. */
static void distrust(struct hb_array *array, hb_set members) {
    HB_EACH(slot, members) {
        hb_dirty_log_forget(&array->members.dirty_log, (uint32_t)slot);
    }
}

static void replayed(void *arg) {
    struct hb_stripe_head *sh = arg;
    struct hb_array *array = hb_array_of(sh->stripes);
    if (!sh->stored) {
        abandon(sh);
        return;
    }
    hb_host_log(array->members.name, "rolled %" PRIu64 " entries of the journal forward",
                array->recovery.replay.count);
    if (!array->recovery.replay.is_whole) {
        hb_scrub_torn(&array->scrub, 0);
        distrust(array, atomic_load(&array->members.slots) & ~hb_members_current(&array->members));
    }
    renew_journal(sh);
}

static void losses_recorded(void *arg) {
    struct hb_request *request = arg;
    struct hb_recovery *recovery = &hb_array_of(request->channel->stripes)->recovery;
    if (request->wait.failed)
        abandon(request->sh);
    else
        hb_replay(&recovery->replay, request->sh, recovery->force, replayed);
}

static void recover(struct hb_stripe_head *sh) {
    struct hb_array *array = hb_array_of(sh->stripes);
    array->metadata.journal = array->stripes.journal.label;
    if (array->recovery.wants_replay)
        hb_request_commit_metadata(sh->request, losses_recorded);
    else
        renew_journal(sh);
}

static void start(struct hb_stripe_head *sh) {
    atomic_fetch_add(&sh->stripes->recoveries, 1);
    recover(sh);
}

static void enter(struct hb_array *array, void (*run)(struct hb_stripe_head *sh), hb_step *then) {
    struct hb_recovery *recovery = &array->recovery;
    recovery->is_running = true;
    recovery->then = then;
    recovery->rejoined = 0;
    recovery->request =
        (struct hb_request){.channel = array->members.home, .kind = HB_RECOVER, .done = recovered};
    hb_stripe_start(&recovery->request, run);
}

void hb_recovery_start(struct hb_array *array, hb_step *then) { enter(array, start, then); }

/* The members that can come back as current, as no write has been acknowledged without them. */
static hb_set returning(struct hb_array *array) {
    return hb_monitor_returned(&array->monitor) & array->metadata.superblock.current;
}

static bool has_unflushed(struct hb_array *array, hb_set members) {
    HB_EACH(slot, members) {
        if (hb_members_has_unflushed(&array->members, (uint32_t)slot)) return true;
    }
    return false;
}

static bool can_resume(struct hb_array *array) {
    const struct hb_layout *layout = hb_array_layout(array);
    hb_set back = returning(array);
    hb_set present =
        back | (hb_members_current(&array->members) & array->metadata.superblock.current);
    /* Without the journal, a stripe that was torn can be repaired only from all of its data. */
    bool may_be_torn =
        back & atomic_load(&array->members.missed_write) || has_unflushed(array, back);
    bool has_hole = !array->stripes.journal.label.is_on && may_be_torn &&
                    hb_layout_data_members(layout) & ~present;
    return back && !has_hole && hb_layout_survives(layout, present);
}

static void resume(struct hb_stripe_head *sh) {
    struct hb_array *array = hb_array_of(sh->stripes);
    struct hb_recovery *recovery = &array->recovery;
    if (!can_resume(array)) {
        hb_stripe_finish(sh, false);
        return;
    }
    hb_host_log(array->members.name, "enough members are back: resuming");
    atomic_fetch_or(&array->stripes.recoveries, 1);
    recovery->rejoined = returning(array);
    uint64_t since = UINT64_MAX;

    HB_EACH(slot, recovery->rejoined) {
        uint64_t flushed = atomic_load(&array->members.dirty_log.members[slot].flushed_at);
        since = flushed < since ? flushed : since;
        hb_members_join(&array->members, slot, false);
    }
    /* The journal is not rolled forward on members that are being rebuilt. */
    HB_EACH(slot, atomic_load(&array->members.rebuilding)) {
        atomic_store(&array->members.rebuild_offset[slot], 0);
    }
    array->members.failed = recovery->force = false;
    recovery->wants_replay = array->stripes.journal.label.is_on;
    if (!recovery->wants_replay) {
        struct hb_stripes *stripes = &array->stripes;
        if (has_unflushed(array, recovery->rejoined) &&
            atomic_load(&stripes->flushed_writes) != atomic_load(&stripes->acknowledged_writes))
            atomic_store(&stripes->may_have_lost_writes, true);
        hb_scrub_torn(&array->scrub, since);
        distrust(array, hb_members_added(&array->members)); /* the scrub does not read them */
    }
    recover(sh);
}

static void resume_when_ready(struct hb_array *array) {
    struct hb_recovery *recovery = &array->recovery;
    if (!can_resume(array)) {
        recovery->resume_at = 0;
        return;
    }
    if (!recovery->resume_at) recovery->resume_at = hb_host_now() + WAIT_FOR_THE_REST;
    hb_set awaited = array->metadata.superblock.current & ~returning(array) &
                     ~atomic_load(&array->members.online) & ~atomic_load(&array->members.faulty);
    bool is_quiet = !hb_sweep_is_in_flight(&array->scrub) &&
                    !hb_sweep_is_in_flight(&array->rebuild) && !array->stripes.journal.is_opening;
    if (is_quiet && (!awaited || hb_host_now() >= recovery->resume_at)) {
        recovery->resume_at = 0;
        enter(array, resume, NULL);
    }
}

static void readmit(struct hb_array *array) {
    const struct hb_metadata *metadata = &array->metadata;
    if (metadata->outdated) return;
    HB_EACH(slot, hb_monitor_returned(&array->monitor) & ~metadata->superblock.current &
                      ~metadata->superblock.rebuilding) {
        hb_host_log(array->members.name, "member %u (%s) is back", (unsigned)slot,
                    array->members.devices[slot]->name);
        if (atomic_load(&array->members.faulty) & hb_one(slot))
            hb_dirty_log_forget(&array->members.dirty_log, (uint32_t)slot);
        hb_rebuild_admit(&array->rebuild, (uint32_t)slot);
    }
}

bool hb_recovery_advance(struct hb_array *array) {
    if (array->recovery.is_running) return false;
    if (array->members.stopping) return true;
    if (array->members.failed)
        resume_when_ready(array);
    else
        readmit(array);
    return !array->recovery.is_running;
}

/* A recovery has the array to itself, and requests wait for it.
 *
 * 1. The absent members go on record as lost. If a crash cut the next step short and they came
 * back, an entry that they lack would be left half made.
 * 2. The journal is rolled forward.
 * 3. The superblocks get a new id for the journal. That update flushes first, and ends all old
 * entries.
 */
#include "recovery.h"

#include <inttypes.h>

#include "rebuild.h"
#include "scrub.h"
#include "state.h"

/* A target's members come back together, but are seen one by one. */
#define WAIT_FOR_THE_REST (2 * HB_SECOND)

static void recovered(struct hb_request *request, bool ok) {
    struct hb_array *array = request->channel->array;
    hb_step *then = array->recovery.then;
    (void)ok;
    array->recovery.is_running = false;
    hb_array_kick(array);
    if (then) then(array);
}

static void end(struct hb_job *job) {
    atomic_fetch_add(&job->array->recoveries, 1);
    hb_job_finish(job, true);
}

/* Those that joined for this recovery may hold half of a change, so no read may use them. */
static void give_up(struct hb_job *job) {
    HB_EACH(place, job->array->recovery.rejoined & atomic_load(&job->array->members.live)) {
        hb_members_send_away(job->array, place, "the array failed again");
    }
    end(job);
}

static void journal_renewed(void *arg) {
    struct hb_request *request = arg;
    struct hb_array *array = request->channel->array;
    if (request->failed) {
        give_up(request->job);
        return;
    }
    hb_journal_reset(&array->journal, array->record.journal);
    end(request->job);
}

static void renew_journal(struct hb_job *job) {
    struct hb_record *record = &job->array->record;
    record->format = job->array->recovery.format;
    record->journal.is_on = job->array->recovery.journal;
    hb_host_random(&record->journal.id, sizeof record->journal.id);
    hb_record_commit(job->request, journal_renewed);
}

static void replayed(void *arg) {
    struct hb_job *job = arg;
    struct hb_array *array = job->array;
    if (!job->stored) {
        give_up(job);
        return;
    }
    hb_host_log(array, "rolled %" PRIu64 " entries of the journal forward",
                array->recovery.replay.count);
    if (!array->recovery.replay.is_whole) hb_scrub_torn(array, 0);
    renew_journal(job);
}

static void losses_recorded(void *arg) {
    struct hb_request *request = arg;
    if (request->failed)
        give_up(request->job);
    else
        hb_replay(request->job, request->channel->array->recovery.force, replayed);
}

static void recover(struct hb_job *job) {
    struct hb_array *array = job->array;
    array->record.journal = array->journal.label;
    if (array->recovery.wants_replay)
        hb_record_commit(job->request, losses_recorded);
    else
        renew_journal(job);
}

static void start(struct hb_job *job) {
    atomic_fetch_add(&job->array->recoveries, 1);
    recover(job);
}

static void enter(struct hb_array *array, void (*run)(struct hb_job *job), hb_step *then) {
    struct hb_recovery *recovery = &array->recovery;
    recovery->is_running = true;
    recovery->then = then;
    recovery->rejoined = 0;
    recovery->request =
        (struct hb_request){.channel = array->home, .kind = HB_RECOVER, .done = recovered};
    hb_job_start(&recovery->request, run);
}

void hb_recovery_start(struct hb_array *array, hb_step *then) { enter(array, start, then); }

/* The members that can come back as current, as no write has been acknowledged without them. */
static hb_set returning(struct hb_array *array) {
    return hb_watch_returned(array) & array->record.superblock.current;
}

static bool can_resume(struct hb_array *array) {
    const struct hb_layout *layout = &array->layout;
    hb_set back = returning(array);
    hb_set present = back | (hb_members_current(array) & array->record.superblock.current);
    /* Without the journal, a stripe that was torn can be mended only from all of its data. */
    bool has_hole = !array->journal.label.is_on && back & atomic_load(&array->members.behind) &&
                    layout->data & ~present;
    return back && !has_hole && hb_layout_survives(layout, present);
}

static void resume(struct hb_job *job) {
    struct hb_array *array = job->array;
    struct hb_recovery *recovery = &array->recovery;
    if (!can_resume(array)) {
        hb_job_finish(job, false);
        return;
    }
    hb_host_log(array, "enough members are back: resuming");
    atomic_fetch_add(&array->recoveries, 1);
    recovery->rejoined = returning(array);
    uint64_t since = UINT64_MAX;
    HB_EACH(place, recovery->rejoined) {
        uint64_t flushed = atomic_load(&array->history.flushed[place]);
        since = flushed < since ? flushed : since;
        hb_members_join(array, place, false);
    }
    /* The journal is not rolled forward on members that are being rebuilt. */
    HB_EACH(place, atomic_load(&array->members.partial)) {
        atomic_store(&array->members.rebuilt[place], 0);
    }
    array->failed = recovery->force = false;
    recovery->wants_replay = array->journal.label.is_on;
    if (!recovery->wants_replay) hb_scrub_torn(array, since);
    recover(job);
}

static void resume_when_ready(struct hb_array *array) {
    struct hb_recovery *recovery = &array->recovery;
    if (!can_resume(array)) {
        recovery->resume_at = 0;
        return;
    }
    if (!recovery->resume_at) recovery->resume_at = hb_host_now() + WAIT_FOR_THE_REST;
    hb_set awaited = array->record.superblock.current & ~returning(array) &
                     ~atomic_load(&array->members.live) & ~atomic_load(&array->members.broken);
    bool is_quiet = !hb_sweep_is_in_flight(&array->scrub) &&
                    !hb_sweep_is_in_flight(&array->rebuild) && !array->journal.is_opening;
    if (is_quiet && (!awaited || hb_host_now() >= recovery->resume_at)) {
        recovery->resume_at = 0;
        enter(array, resume, NULL);
    }
}

static void readmit(struct hb_array *array) {
    const struct hb_record *record = &array->record;
    if (record->outdated) return;
    HB_EACH(place, hb_watch_returned(array) & ~record->superblock.current &
                       ~record->superblock.rebuilding) {
        hb_host_log(array, "member %u (%s) is back", (unsigned)place,
                    array->members.devices[place]->name);
        if (atomic_load(&array->members.broken) & hb_one(place))
            atomic_store(&array->history.flushed[place], 0);
        hb_rebuild_admit(array, (uint32_t)place);
    }
}

bool hb_recovery_advance(struct hb_array *array) {
    if (array->recovery.is_running) return false;
    if (array->stopping) return true;
    if (array->failed)
        resume_when_ready(array);
    else
        readmit(array);
    return !array->recovery.is_running;
}

#include "load.h"

#include "check.h"
#include "state.h"

static void fetch(void *arg);

static void write_back(struct hb_job *job, bool loaded) {
    struct hb_array *array = job->array;
    job->loaded = loaded;
    if (loaded)
        job->mended |= job->wanted & job->unreadable;
    else
        hb_tally(&array->stats.uncorrectable);

    /* A torn stripe is settled without the other members, whose strips may then disagree. */
    hb_set valid = hb_members_valid(array, job->request->stripe), targets = job->mended & valid;
    if (job->scrutiny == HB_RESYNC && valid != array->layout.all)
        hb_history_note_write(&array->history, job->request->stripe);
    if (targets)
        hb_job_transfer(job, targets, HB_IO_WRITE, job->after_load);
    else
        job->after_load(job);
}

/* A repair is local when the member's own group was enough for it. */
static void count_repairs(struct hb_job *job, hb_set available, hb_set used) {
    const struct hb_layout *layout = &job->array->layout;
    HB_EACH(place, job->wanted & ~available) {
        const struct hb_group *group = &layout->groups[layout->group_of[place]];
        struct hb_member_stats *stats = &job->array->stats.members[place];
        bool local = !(used & ~group->members) ||
                     hb_count(group->members & ~available) <= group->local_bound;
        hb_tally(local ? &stats->local_repairs : &stats->global_repairs);
    }
}

static void fetched(void *arg) {
    struct hb_job *job = arg;
    job->unreadable |= job->fanout.failed;
    job->have &= ~job->fanout.failed;
    fetch(job);
}

static bool compute(struct hb_job *job, const struct hb_plan *plan) {
    switch (job->scrutiny) {
    case HB_TRUST:
        return !plan || hierec_plan_run(plan->plan, job->shards, job->array->layout.member_count,
                                        job->len) == HIEREC_OK;
    case HB_CHECK_LOCAL: return hb_check_local(job);
    case HB_CHECK_GLOBAL: return hb_check_global(job);
    case HB_RESYNC: return hb_check_resync(job);
    }
    return false;
}

/* Runs again after each round of reads, for members may have failed meanwhile. */
static void fetch(void *arg) {
    struct hb_job *job = arg;
    hb_set readable = hb_members_readable(job->array, job->request->stripe);
    hb_set available = (readable & ~job->unreadable) | job->have;
    hb_set missing = job->wanted & ~available;
    hb_set needed = job->wanted & available;
    const struct hb_plan *plan = NULL;

    if (job->scrutiny == HB_CHECK_LOCAL && !hb_check_local_possible(job, available))
        job->scrutiny = HB_CHECK_GLOBAL;

    if (job->scrutiny == HB_CHECK_LOCAL) {
        needed |= hb_layout_groups_of(&job->array->layout, job->checked) & available;
    } else if (job->scrutiny != HB_TRUST) {
        needed = available;
    } else if (missing) {
        plan = hb_channel_plan(job->request->channel, available, missing);
        if (!plan) {
            write_back(job, false);
            return;
        }
        needed |= plan->reads;
    }

    hb_set unread = needed & ~job->have;
    if (unread) {
        job->have |= unread;
        hb_job_transfer(job, unread, HB_IO_READ, fetched);
    } else if (compute(job, plan)) {
        count_repairs(job, available, plan ? plan->reads : needed);
        write_back(job, true);
    } else if (job->scrutiny == HB_CHECK_LOCAL) {
        job->scrutiny = HB_CHECK_GLOBAL;
        fetch(job);
    } else {
        write_back(job, false);
    }
}

static void load(struct hb_job *job, enum hb_scrutiny scrutiny, hb_set wanted, hb_set checked,
                 hb_step *then) {
    job->scrutiny = hb_array_may_be_torn(job->array, job->request->stripe) ? HB_RESYNC : scrutiny;
    job->wanted = wanted;
    job->checked = checked;
    job->have = job->unreadable = job->mended = 0;
    job->torn = false;
    job->after_load = then;
    fetch(job);
}

void hb_load(struct hb_job *job, hb_set wanted, hb_set checked, hb_step *then) {
    load(job, atomic_load(&job->array->verify) ? HB_CHECK_LOCAL : HB_TRUST, wanted, checked, then);
}

void hb_load_all(struct hb_job *job, hb_set wanted, hb_step *then) {
    load(job, HB_CHECK_GLOBAL, wanted, wanted, then);
}

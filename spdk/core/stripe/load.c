#include "stripe/load.h"

#include "stripe/check.h"
#include "stripe/stripes.h"

static void fetch(void *arg);

/* A write that failed may have left anything in the band. */
static void written_back(void *arg) {
    struct hb_stripe_head *sh = arg;
    if (sh->fanout.failed || sh->check_level == HB_RESYNC)
        hb_dirty_log_note_write(&sh->members->dirty_log, sh->request->stripe);
    sh->after_load(sh);
}

static void write_back(struct hb_stripe_head *sh, bool loaded) {
    struct hb_stripes *stripes = sh->stripes;
    sh->loaded = loaded;
    if (!sh->writes_back) {
        sh->after_load(sh);
        return;
    }
    if (loaded)
        sh->repaired |= sh->wanted & sh->unreadable;
    else
        hb_increment(&stripes->members->stats.uncorrectable);

    /* A torn stripe is settled without the other members, whose strips may then disagree. */
    hb_set valid = hb_members_valid(stripes->members, sh->request->stripe),
           targets = sh->repaired & valid;
    if (sh->check_level == HB_RESYNC && valid != hb_stripe_slots(sh))
        hb_dirty_log_note_write(&stripes->members->dirty_log, sh->request->stripe);
    if (targets)
        hb_stripe_transfer(sh, targets, HB_IO_WRITE, written_back);
    else
        sh->after_load(sh);
}

/* A repair is local when the member's own group was enough for it. */
static void count_repairs(struct hb_stripe_head *sh, hb_set available, hb_set used) {
    const struct hb_layout *layout = sh->layout;
    HB_EACH(slot, sh->wanted & ~available) {
        const struct hb_group *group = &layout->groups[layout->group_of[slot]];
        struct hb_member_stats *stats = &sh->members->stats.members[slot];
        bool local = !(used & ~group->members) ||
                     hb_count(group->members & ~available) <= group->local_bound;
        hb_increment(local ? &stats->local_repairs : &stats->global_repairs);
    }
}

static void fetched(void *arg) {
    struct hb_stripe_head *sh = arg;
    sh->unreadable |= sh->fanout.failed;
    sh->have &= ~sh->fanout.failed;
    fetch(sh);
}

static bool compute(struct hb_stripe_head *sh, hb_set available, hb_set missing) {
    switch (sh->check_level) {
    case HB_TRUST:
        return !missing || hb_shards_reconstruct(hb_stripe_shards(sh), available, missing);
    case HB_CHECK_LOCAL: return hb_check_local(sh);
    case HB_CHECK_GLOBAL: return hb_check_global(sh);
    case HB_RESYNC: return hb_check_resync(sh);
    }
    return false;
}

/* Runs again after each round of reads, for members may have failed meanwhile. */
static void fetch(void *arg) {
    struct hb_stripe_head *sh = arg;
    hb_set readable = hb_members_readable(sh->members, sh->request->stripe) & sh->layout->all;
    hb_set available = (readable & ~sh->unreadable) | sh->have;
    hb_set missing = sh->wanted & ~available;
    hb_set needed = sh->wanted & available;
    hb_set sources = 0; /* of the missing shards, if a plan computes them */

    if (sh->check_level == HB_CHECK_LOCAL && !hb_check_local_possible(sh, available))
        sh->check_level = HB_CHECK_GLOBAL;

    if (sh->check_level == HB_CHECK_LOCAL) {
        needed |= hb_layout_groups_of(sh->layout, sh->checked) & available;
    } else if (sh->check_level != HB_TRUST) {
        needed = available;
    } else if (missing) {
        if (!hb_shards_plan(hb_stripe_shards(sh), available, missing, &sources)) {
            write_back(sh, false);
            return;
        }
        needed |= sources;
    }

    hb_set unread = needed & ~sh->have;
    if (unread) {
        sh->have |= unread;
        hb_stripe_transfer(sh, unread, HB_IO_READ, fetched);
    } else if (compute(sh, available, missing)) {
        count_repairs(sh, available, sources ? sources : needed);
        write_back(sh, true);
    } else if (sh->check_level == HB_CHECK_LOCAL) {
        sh->check_level = HB_CHECK_GLOBAL;
        fetch(sh);
    } else {
        write_back(sh, false);
    }
}

static void load(struct hb_stripe_head *sh, enum hb_check_level check_level, hb_set wanted,
                 hb_set checked, hb_step *then) {
    sh->check_level =
        hb_stripes_may_be_torn(sh->stripes, sh->request->stripe) ? HB_RESYNC : check_level;
    sh->wanted = wanted;
    sh->checked = checked;
    sh->have = sh->unreadable = sh->repaired = 0;
    sh->torn = false;
    sh->writes_back = true;
    sh->after_load = then;
    fetch(sh);
}

void hb_load(struct hb_stripe_head *sh, hb_set wanted, hb_set checked, hb_step *then) {
    load(sh, atomic_load(&sh->stripes->verify) ? HB_CHECK_LOCAL : HB_TRUST, wanted, checked, then);
}

void hb_load_all(struct hb_stripe_head *sh, hb_set wanted, hb_step *then) {
    load(sh, HB_CHECK_GLOBAL, wanted, wanted, then);
}

void hb_load_from(struct hb_stripe_head *sh, hb_set wanted, hb_set given, hb_set usable,
                  hb_step *then) {
    sh->check_level = HB_CHECK_GLOBAL;
    sh->wanted = sh->checked = wanted;
    sh->have = given;
    sh->unreadable = sh->layout->all & ~usable;
    sh->repaired = 0;
    sh->torn = sh->writes_back = false;
    sh->after_load = then;
    fetch(sh);
}

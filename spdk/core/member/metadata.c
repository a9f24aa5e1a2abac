#include "member/metadata.h"

static bool losses_recorded(struct hb_metadata *metadata) {
    hb_set online = atomic_load(&metadata->members->online);
    return !(atomic_load(&metadata->trusted) & ~online) &&
           !(atomic_load(&metadata->in_sync) & atomic_load(&metadata->written_without));
}

static void note_dropped(struct hb_metadata *metadata) {
    hb_set dropped =
        atomic_load(&metadata->members->slots) & ~atomic_load(&metadata->members->online);
    if (dropped & ~atomic_load(&metadata->written_without))
        atomic_fetch_or(&metadata->written_without, dropped);
}

void hb_metadata_begin_write(struct hb_metadata *metadata) {
    atomic_fetch_add(&metadata->writers, 1);
    note_dropped(metadata);
}

void hb_metadata_end_write(struct hb_metadata *metadata) {
    note_dropped(metadata);
    atomic_fetch_sub(&metadata->writers, 1);
}

/* Returns the members that must not be listed as in sync. */
static hb_set out_of_sync(struct hb_metadata *metadata, bool needs_scrub) {
    struct hb_members *members = metadata->members;
    if (needs_scrub || metadata->format < 2) return atomic_load(&members->slots);
    return atomic_load(&metadata->written_without) | atomic_load(&members->faulty) |
           metadata->has_new_id;
}

/* Call before the members that leave are taken off `trusted`, so that no write slips through. */
static void list_in_sync(struct hb_metadata *metadata) {
    struct hb_superblock *sb = &metadata->superblock;
    bool is_quiet = !atomic_load(&metadata->writers) && !metadata->wanted.is_replaying;
    HB_EACH(slot, sb->current & ~metadata->next_current) {
        /* The second test holds for a member whose only unflushed writes are superblocks. */
        bool has_all = !hb_members_has_unflushed(metadata->members, (uint32_t)slot) ||
                       hb_dirty_log_lacks_nothing(&metadata->members->dirty_log, (uint32_t)slot);
        if (is_quiet && has_all && sb->sealed <= UINT32_MAX)
            sb->in_sync_from[slot] = (uint32_t)sb->sealed;
    }
    HB_EACH(slot, out_of_sync(metadata, metadata->wanted.needs_scrub)) {
        sb->in_sync_from[slot] = 0;
    }
    atomic_fetch_or(&metadata->in_sync, hb_superblock_in_sync(sb) & ~metadata->next_current);
    atomic_fetch_and(&metadata->written_without, ~metadata->next_current);
}

static void enqueue(struct hb_metadata *metadata, struct hb_waiter *waiter) {
    hb_spin_lock(&metadata->lock);
    waiter->next = metadata->waiters;
    metadata->waiters = waiter;
    hb_spin_unlock(&metadata->lock);
    hb_members_notify(metadata->members);
}

void hb_metadata_await(struct hb_metadata *metadata, struct hb_waiter *waiter) {
    waiter->failed = false;
    waiter->ticket = 0;
    if (losses_recorded(metadata))
        waiter->resume(waiter->arg);
    else
        enqueue(metadata, waiter);
}

void hb_metadata_commit(struct hb_metadata *metadata, struct hb_waiter *waiter) {
    waiter->ticket = atomic_fetch_add(&metadata->last_ticket, 1) + 1;
    enqueue(metadata, waiter);
}

void hb_metadata_await_bitmap(struct hb_metadata *metadata, struct hb_waiter *waiter) {
    if ((metadata->outdated && metadata->has_stored_holdings) ||
        !hb_holdings_are_true(&metadata->holdings, metadata->members))
        hb_metadata_commit(metadata, waiter);
    else
        hb_metadata_await(metadata, waiter);
}

struct hb_identity hb_metadata_identity(struct hb_metadata *metadata, uint32_t slot) {
    return (struct hb_identity){.uuid = metadata->superblock.uuid,
                                .slot = slot,
                                .disk_id = hb_disk_id(metadata->superblock.ids[slot]),
                                .least_generation = metadata->stored_generations[slot]};
}

uint64_t hb_metadata_spared_copy(const struct hb_metadata *metadata, uint32_t slot) {
    return metadata->second_copy_first & hb_one(slot) ? 0 : HB_SUPERBLOCK_STRIDE;
}

void hb_metadata_note_good_copy(struct hb_metadata *metadata, uint32_t slot, uint64_t offset) {
    metadata->bad_spared_copy &= ~hb_one(slot);
    if (offset != hb_metadata_spared_copy(metadata, slot))
        metadata->bad_spared_copy |= hb_one(slot);
}

void hb_metadata_renew_id(struct hb_metadata *metadata, uint32_t slot) {
    uint64_t *id = &metadata->new_ids[slot];
    /* A new id is offered again until it is stored for certain, as the member may have it already.
     */
    if (!metadata->stored_generations[slot] || !(metadata->has_new_id & hb_one(slot)))
        hb_host_random(id, sizeof *id);
    if (metadata->stored_generations[slot])
        *id = *id >> 32 << 32 | hb_disk_id(metadata->superblock.ids[slot]);
    metadata->has_new_id |= hb_one(slot);
    metadata->superblock.ids[slot] = metadata->new_ids[slot];
    metadata->known &= ~hb_one(slot);
}

static void wake_waiters(struct hb_metadata *metadata) {
    bool failed = metadata->members->failed;
    hb_spin_lock(&metadata->lock);
    /* This is tested under the lock, so that it holds for a waiter that has only just come. */
    bool may_wake = failed || losses_recorded(metadata);
    for (struct hb_waiter **link = &metadata->waiters, *waiter; may_wake && (waiter = *link);) {
        if (!failed && waiter->ticket > metadata->stored_ticket) {
            link = &waiter->next;
            continue;
        }
        *link = waiter->next;
        waiter->failed = failed;
        hb_waiter_wake(waiter);
    }
    hb_spin_unlock(&metadata->lock);
}

static void end_update(struct hb_metadata *metadata) {
    metadata->writing = false;
    hb_members_notify(metadata->members);
}

/* Gives the update up if it lists a member that has been dropped since it began. */
static bool abandoned(struct hb_metadata *metadata) {
    if (!(metadata->next_current & ~atomic_load(&metadata->members->online))) return false;
    end_update(metadata);
    return true;
}

static void flush(struct hb_metadata *metadata, hb_step *then) {
    hb_fanout_run(&metadata->fanout, atomic_load(&metadata->members->online), HB_IO_FLUSH, 0, 0,
                  then, metadata);
}

static void write_copies(struct hb_metadata *metadata, hb_set second_copy, hb_step *then) {
    hb_set online = atomic_load(&metadata->members->online);
    HB_EACH(slot, online) {
        metadata->superblock.slot = (uint32_t)slot;
        hb_superblock_encode(&metadata->superblock, metadata->buffers[slot]);
    }
    hb_fanout_run_shifted(&metadata->fanout, online, HB_IO_WRITE, 0, HB_SUPERBLOCK_SIZE,
                          second_copy, HB_SUPERBLOCK_STRIDE, then, metadata);
}

static void sealing_round_durable(void *arg) {
    struct hb_metadata *metadata = arg;
    if (abandoned(metadata)) return;
    metadata->outdated = false;
    metadata->stored_ticket = metadata->writing_ticket;
    metadata->known = metadata->superblock.current | metadata->superblock.rebuilding;
    HB_EACH(slot, metadata->known & atomic_load(&metadata->members->online)) {
        metadata->has_new_id &= ~hb_one(slot);
        metadata->stored_ids[slot] = metadata->superblock.ids[slot];
        metadata->stored_generations[slot] = metadata->superblock.generation;
    }
    metadata->has_stored_holdings = metadata->holdings.tracked;
    atomic_store(&metadata->size, hb_layout_size(metadata->members->layout));
    atomic_store(&metadata->in_sync, hb_superblock_in_sync(&metadata->superblock));
    atomic_store(&metadata->trusted, metadata->superblock.current);
    end_update(metadata);
}

/* If this round tears its copy, the next update must write that copy first. */
static void write_other_copies(struct hb_metadata *metadata, hb_step *then) {
    metadata->second_copy_first ^= atomic_load(&metadata->members->online);
    write_copies(metadata, metadata->second_copy_first, then);
}

static void sealing_round_written(void *arg) { flush(arg, sealing_round_durable); }

static void sealing_round(void *arg) {
    struct hb_metadata *metadata = arg;
    if (abandoned(metadata)) return;
    /* A member that was taken back has the new generation now, and needs no other proof. */
    HB_EACH(slot, metadata->superblock.current) {
        metadata->superblock.in_sync_from[slot] = 0;
    }
    metadata->superblock.sealed = metadata->superblock.generation;
    write_other_copies(metadata, sealing_round_written);
}

static void second_round_written(void *arg) { flush(arg, sealing_round); }

static void second_round(void *arg) {
    struct hb_metadata *metadata = arg;
    if (abandoned(metadata)) return;
    atomic_store(&metadata->common_generation, metadata->superblock.generation);
    write_other_copies(metadata, second_round_written);
}

static void first_round_written(void *arg) { flush(arg, second_round); }

static void end_growth(struct hb_metadata *metadata) {
    struct hb_members *members = metadata->members;
    hb_host_log(members->name, "group %u is added", members->layout->group_count);
    atomic_store(&metadata->layout_generation, metadata->superblock.generation);
    atomic_store(&members->layout, hb_layout_widest(members->layout));
    atomic_fetch_add(&members->changes, 1);
}

static void fill_in_format_3(struct hb_metadata *metadata) {
    struct hb_members *members = metadata->members;
    struct hb_superblock *sb = &metadata->superblock;
    hb_layout_describe(members->layout, sb);
    HB_EACH(slot, atomic_load(&members->slots)) {
        uint64_t reached = metadata->stored_generations[slot];
        bool may_return = !((sb->current | atomic_load(&members->faulty)) & hb_one(slot));
        sb->holdings[slot] = (struct hb_holding){
            .generation = may_return && reached <= UINT32_MAX ? (uint32_t)reached : 0};
    }
    hb_holdings_store(&metadata->holdings, members, sb, metadata->fanout.flush_time);
    metadata->has_stored_holdings |= metadata->holdings.tracked != 0;
}

/* A rebuilt member becomes current here and nowhere else. Its strips have just been flushed, and a
 * recovery replays the journal on it from now on. */
static void first_round(void *arg) {
    struct hb_metadata *metadata = arg;
    struct hb_members *members = metadata->members;
    /* `trusted` grows before `online` is read. So a write that drops one of these members either
     * sees it there and waits, or makes the update give up. */
    hb_set was_trusted = atomic_fetch_or(&metadata->trusted, metadata->next_current);
    if (abandoned(metadata)) {
        atomic_store(&metadata->trusted, was_trusted);
        return;
    }
    HB_EACH(slot, metadata->next_current &
                      atomic_fetch_and(&members->rebuilding, ~metadata->next_current)) {
        hb_host_log(members->name, "member %u is rebuilt", (unsigned)slot);
    }
    if (metadata->next_current & hb_members_added(members)) end_growth(metadata);
    /* An id that is listed as lost must never be current again: assemble relies on that. */
    HB_EACH(slot, metadata->has_new_id & ~metadata->next_rebuilding) {
        if (metadata->stored_generations[slot])
            metadata->superblock.ids[slot] = metadata->stored_ids[slot];
    }
    list_in_sync(metadata);
    metadata->superblock.current = metadata->next_current;
    metadata->superblock.rebuilding = metadata->next_rebuilding;
    if (metadata->superblock.format >= 3) fill_in_format_3(metadata);
    /* Every online member has been checked since this update began. */
    metadata->second_copy_first ^= metadata->bad_spared_copy & atomic_load(&members->online);
    metadata->bad_spared_copy = 0;
    write_copies(metadata, metadata->second_copy_first, first_round_written);
}

/* A superblock on the wrong disk would make that disk pass every later check. So an update waits
 * for checks that begin after it, even if the leases are still good. */
static void renew_leases(struct hb_metadata *metadata) {
    HB_EACH(slot, atomic_load(&metadata->members->online)) {
        hb_lease_doubt(&metadata->members->leases[slot]);
    }
}

/* A new member is listed as rebuilding before it is ever listed as current, so that the others know
 * of every member that might carry on without them. Those of a new group become current together.
 */
static hb_set becoming_current(struct hb_metadata *metadata, hb_set not_current) {
    hb_set rebuilt = hb_members_rebuilt(metadata->members) & metadata->known & ~not_current;
    hb_set added = hb_members_added(metadata->members);
    return added & ~rebuilt ? rebuilt & ~added : rebuilt;
}

bool hb_metadata_advance(struct hb_metadata *metadata, struct hb_metadata_wanted wanted) {
    struct hb_superblock *sb = &metadata->superblock;
    hb_set current =
        hb_members_current(metadata->members) | becoming_current(metadata, wanted.not_current);
    hb_set rebuilding = atomic_load(&metadata->members->online) & ~current;
    uint64_t ticket = atomic_load(&metadata->last_ticket);
    bool needs_scrub = metadata->format >= 2 && wanted.needs_scrub;
    bool due =
        metadata->outdated || ticket != metadata->stored_ticket || needs_scrub != sb->needs_scrub ||
        current != sb->current || rebuilding != sb->rebuilding || wanted.clean != sb->clean ||
        atomic_load(&metadata->in_sync) & out_of_sync(metadata, wanted.needs_scrub) ||
        (sb->format >= 3 && hb_holdings_want_update(&metadata->holdings, metadata->members, sb));

    if (due && !metadata->writing && !metadata->members->failed) {
        metadata->members->failed = !hb_layout_survives(metadata->members->layout, current);
        if (metadata->members->failed) {
            hb_host_log(metadata->members->name,
                        "too many members are lost: writes fail until they are back");
        } else {
            metadata->outdated = metadata->writing = true;
            sb->generation++;
            metadata->wanted = wanted;
            metadata->next_current = current;
            metadata->next_rebuilding = rebuilding;
            sb->clean = wanted.clean;
            sb->needs_scrub = needs_scrub;
            sb->format = metadata->format;
            sb->journal = metadata->journal;
            metadata->writing_ticket = ticket;
            hb_bad_blocks_get(&metadata->bad_blocks, &sb->bad_blocks);
            renew_leases(metadata);
            flush(metadata, first_round);
        }
    }
    wake_waiters(metadata);
    return !metadata->writing;
}

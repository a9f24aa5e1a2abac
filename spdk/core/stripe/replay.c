#include "stripe/replay.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "stripe/load.h"
#include "stripe/store.h"

struct hb_listed_entry {
    struct hb_entry entry;
    hb_set damaged; /* members whose band may be wrong, because their copy of the entry is */
};

int hb_replay_init(struct hb_replay *replay, const struct hb_journal *journal) {
    replay->list = calloc(2 * (size_t)(journal->half_size / HB_ENTRY_HEADER), sizeof *replay->list);
    return replay->list ? 0 : -ENOMEM;
}

void hb_replay_fini(struct hb_replay *replay) { free(replay->list); }

static void end(struct hb_stripe_head *sh, bool ok) {
    sh->stored = ok;
    sh->replay->then(sh);
}

static void losses_recorded(void *arg) {
    struct hb_request *request = arg;
    if (request->wait.failed)
        end(request->sh, false);
    else
        request->sh->replay->after_wait(request->sh);
}

/* A member that has dropped out must be recorded as lost before the replay goes on without it. */
static void await_losses(struct hb_stripe_head *sh, hb_step *then) {
    sh->replay->after_wait = then;
    hb_request_await_metadata(sh->request, losses_recorded);
}

/* Drops members whose journal cannot be used, unless they are needed and force was given. */
static void drop_unusable(struct hb_stripe_head *sh, hb_set unusable) {
    unusable &= atomic_load(&sh->members->online);
    if (unusable && sh->replay->force &&
        !hb_layout_survives(sh->layout, hb_members_current(sh->members) & ~unusable)) {
        sh->replay->is_whole = false;
        return;
    }
    HB_EACH(slot, unusable) {
        hb_members_set_faulty(sh->members, slot, "its journal cannot be read");
    }
}

static void journal_read(void *arg) {
    struct hb_stripe_head *sh = arg;
    drop_unusable(sh, sh->fanout.failed);
    sh->have = sh->replay->readers & ~sh->fanout.failed;
    await_losses(sh, sh->replay->after_wait);
}

static uint64_t entry_offset(const struct hb_stripe_head *sh) {
    return hb_journal_offset(&sh->stripes->journal, sh->replay->epoch, sh->replay->position);
}

static void read_journal(struct hb_stripe_head *sh, hb_set members, uint32_t len, hb_step *then) {
    sh->replay->readers = members & hb_members_current(sh->members);
    sh->replay->after_wait = then;
    hb_stripe_transfer_entry(sh, sh->replay->readers, HB_IO_READ, entry_offset(sh), len,
                             journal_read);
}

static bool decode(struct hb_stripe_head *sh, uint32_t slot, struct hb_entry *entry) {
    return sh->have & hb_one(slot) && hb_entry_decode(sh->entries[slot], slot, entry) &&
           entry->journal_id == sh->stripes->journal.label.id &&
           entry->position == sh->replay->position;
}

static struct hb_listed_entry *listed_entry(const struct hb_stripe_head *sh) {
    return &sh->replay->list[sh->replay->cursor];
}

/* Makes the entry at the cursor the stripe head's change and band. */
static void select_entry(struct hb_stripe_head *sh) {
    sh->entry = listed_entry(sh)->entry;
    sh->request->stripe = sh->entry.stripe;
    hb_placement_init(&sh->placement, sh->layout, sh->entry.stripe);
    sh->replay->epoch = sh->entry.epoch;
    sh->replay->position = sh->entry.position;
    hb_stripe_set_band(sh, sh->entry.column, sh->entry.len);
}

static bool share_columns(const struct hb_entry *a, const struct hb_entry *b) {
    return a->stripe == b->stripe && a->column < b->column + b->len &&
           b->column < a->column + a->len;
}

/* Returns the members whose shard of the selected band has had every entry that was applied. */
static hb_set undamaged_members(const struct hb_stripe_head *sh) {
    const struct hb_replay *replay = sh->replay;
    hb_set members = hb_members_current(sh->members);
    for (uint32_t i = 0; i < replay->listed; i++)
        if (share_columns(&replay->list[i].entry, &sh->entry)) members &= ~replay->list[i].damaged;
    return members;
}

/* The third pass repairs the bands whose entries were damaged. */

static void repair_next(void *arg);

static void band_repaired(void *arg) {
    struct hb_stripe_head *sh = arg;
    hb_dirty_log_note_write(&sh->members->dirty_log, sh->entry.stripe);
    sh->replay->cursor++;
    await_losses(sh, repair_next);
}

static void write_band(void *arg) {
    struct hb_stripe_head *sh = arg;
    if (!sh->loaded) drop_unusable(sh, sh->wanted);
    hb_stripe_transfer(sh, sh->loaded ? sh->wanted : 0, HB_IO_WRITE, band_repaired);
}

static void band_computed(void *sh) { await_losses(sh, write_band); }

static void repair_next(void *arg) {
    struct hb_stripe_head *sh = arg;
    for (; sh->replay->cursor < sh->replay->listed; sh->replay->cursor++) {
        hb_set wanted = listed_entry(sh)->damaged & hb_members_current(sh->members);
        if (!wanted) continue;
        select_entry(sh);
        hb_host_log(sh->members->name, "member %u has a damaged journal entry for stripe %" PRIu64,
                    hb_lowest(wanted), sh->entry.stripe);
        hb_load_from(sh, wanted, 0, undamaged_members(sh), band_computed);
        return;
    }
    end(sh, true);
}

/* The second pass applies the entries. */

static void entry_read(void *arg);

static void read_next_entry(struct hb_stripe_head *sh) {
    if (sh->replay->cursor == sh->replay->listed) {
        sh->replay->cursor = 0;
        repair_next(sh);
        return;
    }
    select_entry(sh);
    read_journal(sh, sh->entry.members, hb_entry_len(&sh->entry), entry_read);
}

/* An entry that is skipped is noted too, in case it was complete and has been damaged. */
static void pass_entry(struct hb_stripe_head *sh) {
    hb_dirty_log_note_write(&sh->members->dirty_log, sh->entry.stripe);
    sh->replay->cursor++;
    sh->replay->band = HB_BAND_UNCHECKED;
    read_next_entry(sh);
}

static void applied(void *arg) {
    struct hb_stripe_head *sh = arg;
    sh->replay->count++;
    pass_entry(sh);
}

static void apply(void *arg) {
    struct hb_stripe_head *sh = arg;
    hb_store_in_place(sh, sh->replay->holders, applied);
}

static void copy_durable(void *sh) { await_losses(sh, apply); }

static void copy_written(void *arg) {
    struct hb_stripe_head *sh = arg;
    hb_fanout_run(&sh->fanout, sh->wanted, HB_IO_FLUSH, 0, 0, copy_durable, sh);
}

/* Returns whether the code would have noticed wrong bytes in any one of the shards that were read.
 */
static bool has_spare_check(const struct hb_stripe_head *sh) {
    HB_EACH(slot, sh->have) {
        if (!hb_placement_survives(&sh->placement, sh->have & ~hb_one(slot))) return false;
    }
    return true;
}

/* A copy that was computed from a corrupt member would make the corruption pass every later check.
 * The bad copy can confirm the computed one by its checksum, or by its bytes, which are in `spare`.
 */
static bool is_copy_confirmed(const struct hb_stripe_head *sh) {
    uint32_t slot = hb_lowest(sh->wanted);
    return sh->replay->band != HB_BAND_INCONSISTENT || has_spare_check(sh) ||
           hb_entry_is_whole(sh->shards[slot] - HB_ENTRY_HEADER, &sh->entry) ||
           memcmp(sh->shards[slot], sh->spare, sh->len) == 0;
}

/* If the code cannot give the missing copy, the entry is taken to have been cut short. */
static void write_copy(void *arg) {
    struct hb_stripe_head *sh = arg;
    if (!sh->loaded || !is_copy_confirmed(sh)) {
        pass_entry(sh);
        return;
    }
    uint32_t slot = hb_lowest(sh->wanted);
    sh->replay->holders |= sh->wanted;
    hb_entry_encode(&sh->entry, slot, sh->shards[slot] - HB_ENTRY_HEADER);
    hb_stripe_transfer_entry(sh, sh->wanted, HB_IO_WRITE, entry_offset(sh),
                             hb_entry_len(&sh->entry), copy_written);
}

static void copy_computed(void *sh) { await_losses(sh, write_copy); }

/* The load has overwritten the entry's copies, so they are read again. The other shards are kept,
 * because a second read of them would not have been checked. */
static void band_checked(void *arg) {
    struct hb_stripe_head *sh = arg;
    sh->replay->band = sh->loaded && !sh->repaired ? HB_BAND_CONSISTENT : HB_BAND_INCONSISTENT;
    sh->replay->checked = sh->have & ~sh->entry.members;
    read_next_entry(sh);
}

static void complete_entry(struct hb_stripe_head *sh, hb_set lacking) {
    if (sh->entry.kind != HB_ENTRY_SHARD) {
        sh->wanted = lacking;
        sh->loaded = true;
        write_copy(sh);
    } else if (atomic_load(&sh->stripes->verify) && sh->replay->band == HB_BAND_UNCHECKED) {
        hb_load_from(sh, 0, 0, undamaged_members(sh), band_checked);
    } else if (sh->replay->band == HB_BAND_CONSISTENT) {
        hb_load_from(sh, lacking, sh->replay->holders | sh->replay->checked, 0, copy_computed);
    } else {
        memcpy(sh->spare, sh->shards[hb_lowest(lacking)], sh->len);
        hb_load_from(sh, lacking, sh->replay->holders, undamaged_members(sh) & ~sh->entry.members,
                     copy_computed);
    }
}

static bool has_successor(const struct hb_stripe_head *sh) {
    const struct hb_replay *replay = sh->replay;
    for (uint32_t i = replay->cursor + 1; i < replay->listed; i++)
        if (share_columns(&replay->list[i].entry, &sh->entry)) return true;
    return false;
}

static void entry_read(void *arg) {
    struct hb_stripe_head *sh = arg;
    struct hb_replay *replay = sh->replay;
    /* Only those members count that a restart would still take for current. */
    hb_set members = replay->readers & atomic_load(&sh->stripes->metadata->trusted);
    replay->holders = 0;
    HB_EACH(slot, members) {
        struct hb_entry own;
        if (decode(sh, (uint32_t)slot, &own) && own.epoch == sh->entry.epoch &&
            hb_entry_is_whole(sh->entries[slot], &sh->entry))
            replay->holders |= hb_one(slot);
    }
    hb_set lacking = members & ~replay->holders;
    if (!lacking || has_successor(sh)) {
        listed_entry(sh)->damaged = lacking;
        apply(sh);
    } else if (hb_count(lacking) == 1) {
        complete_entry(sh, lacking);
    } else {
        pass_entry(sh);
    }
}

/* The first pass lists the entries. */

static bool is_change(struct hb_stripe_head *sh, const struct hb_entry *entry) {
    const struct hb_layout *layout = sh->layout;
    return entry->epoch == sh->replay->epoch && entry->kind != HB_ENTRY_OPENING &&
           entry->stripe < layout->stripe_count && entry->len > 0 &&
           (uint64_t)entry->column + entry->len <= layout->strip_size &&
           (entry->column | entry->len) % layout->block_size == 0 &&
           entry->position + hb_entry_room(entry) <= sh->stripes->journal.half_size;
}

static void read_headers(struct hb_stripe_head *sh, hb_step *then) {
    hb_stripe_set_band(sh, 0, 0);
    read_journal(sh, sh->layout->all, HB_ENTRY_HEADER, then);
}

static void headers_read(void *arg);

static void move_on(struct hb_stripe_head *sh, uint32_t distance) {
    struct hb_replay *replay = sh->replay;
    replay->position += distance;
    if (replay->position == sh->stripes->journal.half_size) {
        replay->epoch++;
        replay->position = HB_ENTRY_HEADER;
    }
    if (replay->epoch > replay->last_epoch)
        read_next_entry(sh);
    else
        read_headers(sh, headers_read);
}

/* An entry takes up the same room on every member, so any header gives the next position. */
static void headers_read(void *arg) {
    struct hb_stripe_head *sh = arg;
    HB_EACH(slot, sh->have) {
        struct hb_entry entry;
        if (!decode(sh, (uint32_t)slot, &entry) || !is_change(sh, &entry)) continue;
        sh->replay->list[sh->replay->listed++] = (struct hb_listed_entry){.entry = entry};
        move_on(sh, hb_entry_room(&entry));
        return;
    }
    move_on(sh, HB_ENTRY_HEADER);
}

static void opening_read(void *arg) {
    struct hb_stripe_head *sh = arg;
    struct hb_replay *replay = sh->replay;
    HB_EACH(slot, sh->have) {
        struct hb_entry entry;
        if (decode(sh, (uint32_t)slot, &entry) && entry.epoch > replay->last_epoch)
            replay->last_epoch = entry.epoch;
    }
    if (replay->epoch++ == 0) {
        read_headers(sh, opening_read);
        return;
    }
    replay->epoch = replay->last_epoch > 1 ? replay->last_epoch - 1 : 1;
    move_on(sh, HB_ENTRY_HEADER);
}

void hb_replay(struct hb_replay *replay, struct hb_stripe_head *sh, bool force, hb_step *then) {
    sh->replay = replay;
    *replay =
        (struct hb_replay){.list = replay->list, .force = force, .then = then, .is_whole = true};
    read_headers(sh, opening_read);
}

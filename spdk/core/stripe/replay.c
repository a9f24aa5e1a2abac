#include "stripe/replay.h"

#include "stripe/store.h"
#include "stripe/stripes.h"

static void end(struct hb_stripe_head *sh, bool ok) {
    sh->stored = ok;
    sh->replay->then(sh);
}

static void read_recorded(void *arg) {
    struct hb_request *request = arg;
    if (request->wait.failed)
        end(request->sh, false);
    else
        request->sh->replay->after_read(request->sh);
}

/* A member that cannot say whether it has an entry must be recorded as lost before it is ignored.
 */
static void read_ended(void *arg) {
    struct hb_stripe_head *sh = arg;
    struct hb_stripes *stripes = sh->stripes;
    struct hb_replay *replay = sh->replay;
    hb_set unreadable = sh->fanout.failed & atomic_load(&stripes->members->online);
    if (unreadable && replay->force &&
        !hb_layout_survives(stripes->layout, hb_members_current(stripes->members) & ~unreadable)) {
        replay->is_whole = false;
    } else {
        HB_EACH(slot, unreadable) {
            hb_members_set_faulty(stripes->members, slot, "its journal cannot be read");
        }
    }
    sh->have = replay->readers & ~sh->fanout.failed;
    hb_request_await_metadata(sh->request, read_recorded);
}

static void read_entry(struct hb_stripe_head *sh, hb_set members, uint32_t len, hb_step *then) {
    struct hb_replay *replay = sh->replay;
    replay->readers = members & hb_members_current(sh->members);
    replay->after_read = then;
    hb_stripe_set_band(sh, sh->entry.column, len - HB_ENTRY_HEADER);
    hb_stripe_transfer_entry(
        sh, replay->readers, HB_IO_READ,
        hb_journal_offset(&sh->stripes->journal, replay->epoch, replay->position), len, read_ended);
}

static void read_headers(struct hb_stripe_head *sh, hb_step *then) {
    read_entry(sh, sh->layout->all, HB_ENTRY_HEADER, then);
}

static bool decode(struct hb_stripe_head *sh, uint32_t slot, struct hb_entry *entry) {
    return sh->have & hb_one(slot) && hb_entry_decode(sh->entries[slot], slot, entry) &&
           entry->journal_id == sh->stripes->journal.label.id &&
           entry->position == sh->replay->position;
}

static bool is_change(struct hb_stripe_head *sh, const struct hb_entry *entry) {
    const struct hb_layout *layout = sh->layout;
    return entry->epoch == sh->replay->epoch && entry->kind != HB_ENTRY_OPENING &&
           entry->stripe < layout->stripe_count && entry->len > 0 &&
           (uint64_t)entry->column + entry->len <= layout->strip_size &&
           (entry->column | entry->len) % layout->block_size == 0 &&
           entry->position + hb_entry_room(entry) <= sh->stripes->journal.half_size;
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
        end(sh, true);
    else
        read_headers(sh, headers_read);
}

static void applied(void *arg) {
    struct hb_stripe_head *sh = arg;
    sh->replay->count++;
    hb_dirty_log_note_write(&sh->members->dirty_log, sh->entry.stripe);
    move_on(sh, hb_entry_room(&sh->entry));
}

static void entry_read(void *arg) {
    struct hb_stripe_head *sh = arg;
    bool is_everywhere = true;
    /* Those that a restart would still take for current. */
    hb_set members = sh->replay->readers & atomic_load(&sh->stripes->metadata->trusted);
    HB_EACH(slot, members) {
        struct hb_entry own;
        is_everywhere = is_everywhere && decode(sh, (uint32_t)slot, &own) &&
                        own.epoch == sh->entry.epoch &&
                        hb_entry_is_whole(sh->entries[slot], &sh->entry);
    }
    if (!is_everywhere) {
        move_on(sh, hb_entry_room(&sh->entry));
        return;
    }
    sh->request->stripe = sh->entry.stripe;
    sh->len = sh->entry.len;
    hb_store_in_place(sh, members, applied);
}

/* Entries take up the same room on every member, so any that has a header tells the next position.
 */
static void headers_read(void *arg) {
    struct hb_stripe_head *sh = arg;
    HB_EACH(slot, sh->have) {
        if (!decode(sh, (uint32_t)slot, &sh->entry) || !is_change(sh, &sh->entry)) continue;
        read_entry(sh, sh->entry.members, hb_entry_len(&sh->entry), entry_read);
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
    *replay = (struct hb_replay){.force = force, .then = then, .is_whole = true};
    read_headers(sh, opening_read);
}

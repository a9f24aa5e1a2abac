#include "replay.h"

#include "state.h"
#include "store.h"

static struct hb_replay *replay_of(struct hb_job *job) { return &job->array->recovery.replay; }

static void end(struct hb_job *job, bool ok) {
    job->stored = ok;
    replay_of(job)->then(job);
}

static void read_recorded(void *arg) {
    struct hb_request *request = arg;
    if (request->failed)
        end(request->job, false);
    else
        replay_of(request->job)->after_read(request->job);
}

/* A member that cannot say whether it has an entry must be on record as lost before it is ignored.
 */
static void read_ended(void *arg) {
    struct hb_job *job = arg;
    struct hb_array *array = job->array;
    struct hb_replay *replay = replay_of(job);
    hb_set unreadable = job->fanout.failed & atomic_load(&array->members.live);
    if (unreadable && replay->force &&
        !hb_layout_survives(&array->layout, hb_members_current(array) & ~unreadable)) {
        replay->is_whole = false;
    } else {
        HB_EACH(place, unreadable) {
            hb_members_give_up(array, place, "its journal cannot be read");
        }
    }
    job->have = replay->readers & ~job->fanout.failed;
    hb_record_await(job->request, read_recorded);
}

static void read_entry(struct hb_job *job, hb_set members, uint32_t len, hb_step *then) {
    struct hb_replay *replay = replay_of(job);
    replay->readers = members & hb_members_current(job->array);
    replay->after_read = then;
    hb_job_set_band(job, job->entry.column, len - HB_ENTRY_HEADER);
    hb_job_transfer_entry(job, replay->readers, HB_IO_READ,
                          hb_journal_offset(&job->array->journal, replay->epoch, replay->position),
                          len, read_ended);
}

static void read_headers(struct hb_job *job, hb_step *then) {
    read_entry(job, job->array->layout.all, HB_ENTRY_HEADER, then);
}

static bool decode(struct hb_job *job, uint32_t place, struct hb_entry *entry) {
    return job->have & hb_one(place) && hb_entry_decode(job->entries[place], place, entry) &&
           entry->journal_id == job->array->journal.label.id &&
           entry->position == replay_of(job)->position;
}

static bool is_change(struct hb_job *job, const struct hb_entry *entry) {
    const struct hb_layout *layout = &job->array->layout;
    return entry->epoch == replay_of(job)->epoch && entry->kind != HB_ENTRY_OPENING &&
           entry->stripe < layout->stripe_count && entry->len > 0 &&
           (uint64_t)entry->column + entry->len <= layout->strip_size &&
           (entry->column | entry->len) % layout->block_size == 0 &&
           entry->position + hb_entry_room(entry) <= job->array->journal.half_size;
}

static void headers_read(void *arg);

static void move_on(struct hb_job *job, uint32_t distance) {
    struct hb_replay *replay = replay_of(job);
    replay->position += distance;
    if (replay->position == job->array->journal.half_size) {
        replay->epoch++;
        replay->position = HB_ENTRY_HEADER;
    }
    if (replay->epoch > replay->last_epoch)
        end(job, true);
    else
        read_headers(job, headers_read);
}

static void applied(void *arg) {
    struct hb_job *job = arg;
    replay_of(job)->count++;
    hb_history_note_write(&job->array->history, job->entry.stripe);
    move_on(job, hb_entry_room(&job->entry));
}

static void entry_read(void *arg) {
    struct hb_job *job = arg;
    bool is_everywhere = true;
    /* Those that a restart would still take for current. */
    hb_set members = replay_of(job)->readers & atomic_load(&job->array->record.trusted);
    HB_EACH(place, members) {
        struct hb_entry own;
        is_everywhere = is_everywhere && decode(job, (uint32_t)place, &own) &&
                        own.epoch == job->entry.epoch &&
                        hb_entry_is_whole(job->entries[place], &job->entry);
    }
    if (!is_everywhere) {
        move_on(job, hb_entry_room(&job->entry));
        return;
    }
    job->request->stripe = job->entry.stripe;
    job->len = job->entry.len;
    hb_store_in_place(job, members, applied);
}

/* Entries take up the same room on every member, so any that has a header tells the next position.
 */
static void headers_read(void *arg) {
    struct hb_job *job = arg;
    HB_EACH(place, job->have) {
        if (!decode(job, (uint32_t)place, &job->entry) || !is_change(job, &job->entry)) continue;
        read_entry(job, job->entry.members, hb_entry_len(&job->entry), entry_read);
        return;
    }
    move_on(job, HB_ENTRY_HEADER);
}

static void opening_read(void *arg) {
    struct hb_job *job = arg;
    struct hb_replay *replay = replay_of(job);
    HB_EACH(place, job->have) {
        struct hb_entry entry;
        if (decode(job, (uint32_t)place, &entry) && entry.epoch > replay->last_epoch)
            replay->last_epoch = entry.epoch;
    }
    if (replay->epoch++ == 0) {
        read_headers(job, opening_read);
        return;
    }
    replay->epoch = replay->last_epoch > 1 ? replay->last_epoch - 1 : 1;
    move_on(job, HB_ENTRY_HEADER);
}

void hb_replay(struct hb_job *job, bool force, hb_step *then) {
    *replay_of(job) = (struct hb_replay){.force = force, .then = then, .is_whole = true};
    read_headers(job, opening_read);
}

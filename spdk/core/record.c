#include "record.h"

#include "state.h"

static bool losses_recorded(struct hb_array *array) {
    hb_set live = atomic_load(&array->members.live);
    return !(atomic_load(&array->record.trusted) & ~live);
}

static void enqueue(void *arg) {
    struct hb_request *request = arg;
    struct hb_array *array = request->channel->array;
    request->next = array->record.waiters;
    array->record.waiters = request;
    hb_array_kick(array);
}

void hb_record_await(struct hb_request *request, hb_step *resume) {
    struct hb_array *array = request->channel->array;
    request->failed = false;
    request->ticket = 0;
    request->resume = resume;
    if (losses_recorded(array))
        resume(request);
    else
        hb_host_post(array->home, enqueue, request);
}

void hb_record_commit(struct hb_request *request, hb_step *resume) {
    struct hb_array *array = request->channel->array;
    request->ticket = atomic_fetch_add(&array->record.last_ticket, 1) + 1;
    request->resume = resume;
    hb_host_post(array->home, enqueue, request);
}

struct hb_identity hb_record_identity(struct hb_array *array, uint32_t place) {
    const struct hb_record *record = &array->record;
    return (struct hb_identity){.uuid = record->superblock.uuid,
                                .place = place,
                                .ids = {record->stored_ids[place], record->superblock.ids[place]},
                                .least_generation = record->stored_generations[place]};
}

void hb_record_rename(struct hb_array *array, uint32_t place) {
    hb_host_random(&array->record.superblock.ids[place], sizeof(uint64_t));
    array->record.known &= ~hb_one(place);
}

static void wake_waiters(struct hb_array *array) {
    for (struct hb_request **link = &array->record.waiters, *request; (request = *link);) {
        if (!array->failed && request->ticket > array->record.stored_ticket) {
            link = &request->next;
            continue;
        }
        *link = request->next;
        request->failed = array->failed;
        hb_host_post(request->channel, request->resume, request);
    }
}

static void end_update(struct hb_array *array) {
    array->record.writing = false;
    hb_array_kick(array);
}

/* Gives the update up if it lists a member that has been dropped since it began. */
static bool abandoned(struct hb_array *array) {
    if (!(array->record.superblock.current & ~atomic_load(&array->members.live))) return false;
    end_update(array);
    return true;
}

static void flush(struct hb_array *array, hb_step *then) {
    hb_fanout_run(&array->record.fanout, atomic_load(&array->members.live), HB_IO_FLUSH, 0, 0, then,
                  array);
}

static void write_copies(struct hb_array *array, hb_set second_copy, hb_step *then) {
    struct hb_record *record = &array->record;
    hb_set live = atomic_load(&array->members.live);
    HB_EACH(place, live) {
        record->superblock.place = (uint32_t)place;
        hb_superblock_encode(&record->superblock, record->buffers[place]);
    }
    hb_fanout_run_shifted(&record->fanout, live, HB_IO_WRITE, 0, HB_SUPERBLOCK_SIZE, second_copy,
                          HB_SUPERBLOCK_STRIDE, then, array);
}

static void second_round_durable(void *arg) {
    struct hb_array *array = arg;
    struct hb_record *record = &array->record;
    if (abandoned(array)) return;
    record->outdated = false;
    record->stored_ticket = record->writing_ticket;
    record->known = record->superblock.current | record->superblock.rebuilding;
    HB_EACH(place, record->known & atomic_load(&array->members.live)) {
        record->stored_ids[place] = record->superblock.ids[place];
        record->stored_generations[place] = record->superblock.generation;
    }
    atomic_store(&record->trusted, record->superblock.current);
    end_update(array);
}

static void second_round_written(void *arg) { flush(arg, second_round_durable); }

static void second_round(void *arg) {
    struct hb_array *array = arg;
    struct hb_record *record = &array->record;
    if (abandoned(array)) return;
    record->superblock.sealed = record->superblock.generation;
    atomic_store(&record->sealed, record->superblock.sealed);
    write_copies(array, ~record->second_copy_first, second_round_written);
}

static void first_round_written(void *arg) { flush(arg, second_round); }

static void first_round(void *arg) {
    struct hb_array *array = arg;
    if (abandoned(array)) return;
    write_copies(array, array->record.second_copy_first, first_round_written);
}

bool hb_record_advance(struct hb_array *array, bool clean) {
    struct hb_record *record = &array->record;
    struct hb_superblock *sb = &record->superblock;

    /* A new member is listed as rebuilding before it is ever listed as current, so that the others
     * know of every member that might carry on without them. */
    hb_set current = hb_members_current(array) & record->known & ~array->journal.barred;
    hb_set rebuilding = atomic_load(&array->members.live) & ~current;
    uint64_t ticket = atomic_load(&record->last_ticket);
    bool needs_scrub =
        record->format == 2 && atomic_load(&array->synced) < array->layout.stripe_count;
    bool due = record->outdated || ticket != record->stored_ticket ||
               needs_scrub != sb->needs_scrub || current != sb->current ||
               rebuilding != sb->rebuilding || clean != sb->clean;

    if (due && !record->writing && !array->failed) {
        array->failed = !hb_layout_survives(&array->layout, current);
        if (array->failed) {
            hb_host_log(array, "too many members are lost: writes fail until they are back");
        } else {
            /* Before the update looks at `live` again: a write that drops one of these members
             * either sees it here and waits, or makes the update give up. */
            atomic_fetch_or(&record->trusted, current);
            record->outdated = record->writing = true;
            sb->generation++;
            sb->current = current;
            sb->rebuilding = rebuilding;
            sb->clean = clean;
            sb->needs_scrub = needs_scrub;
            sb->format = record->format;
            sb->journal = record->journal;
            record->writing_ticket = ticket;
            hb_bad_blocks_get(&array->bad_blocks, &sb->bad_blocks);
            flush(array, first_round);
        }
    }
    if (array->failed || losses_recorded(array)) wake_waiters(array);
    return !record->writing;
}

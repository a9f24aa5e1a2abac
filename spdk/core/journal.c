#include "journal.h"

#include "state.h"

void hb_journal_init(struct hb_journal *journal, uint32_t size, struct hb_journal_label label) {
    /* With no room of its own, each half follows a copy of the superblock. */
    journal->half_size = size ? size / 2 : HB_SUPERBLOCK_STRIDE - HB_SUPERBLOCK_SIZE;
    journal->halves[0] = size ? HB_HEADER_SIZE : HB_SUPERBLOCK_SIZE;
    journal->halves[1] = journal->halves[0] + (size ? size / 2 : HB_SUPERBLOCK_STRIDE);
    hb_journal_reset(journal, label);
}

void hb_journal_reset(struct hb_journal *journal, struct hb_journal_label label) {
    journal->label = label;
    journal->epoch = journal->opened = 0;
    journal->position = journal->half_size;
    journal->barred = 0;
}

/* Under the lock. */
static bool turn(struct hb_journal *journal) {
    if (journal->opened == journal->epoch) return false;
    journal->epoch++;
    journal->position = HB_ENTRY_HEADER;
    return true;
}

/* Under the lock. */
static bool place_entry(struct hb_journal *journal, struct hb_entry *entry) {
    if (journal->position + hb_entry_room(entry) > journal->half_size && !turn(journal))
        return false;
    entry->journal_id = journal->label.id;
    entry->epoch = journal->epoch;
    entry->position = journal->position;
    journal->position += hb_entry_room(entry);
    journal->unapplied[entry->epoch % 2]++;
    return true;
}

void hb_journal_reserve(struct hb_job *job, hb_step *resume) {
    struct hb_array *array = job->array;
    struct hb_journal *journal = &array->journal;
    struct hb_request *request = job->request;
    request->next = NULL;
    request->resume = resume;
    request->failed = false;

    hb_spin_lock(&journal->lock);
    bool is_placed = !journal->head && place_entry(journal, &job->entry);
    if (!is_placed) {
        *(journal->head ? &journal->tail->next : &journal->head) = request;
        journal->tail = request;
    }
    hb_spin_unlock(&journal->lock);

    if (!is_placed || job->entry.position == HB_ENTRY_HEADER) hb_array_kick(array);
    if (is_placed) resume(request);
}

void hb_journal_applied(struct hb_job *job) {
    struct hb_journal *journal = &job->array->journal;
    hb_spin_lock(&journal->lock);
    bool frees_half =
        --journal->unapplied[job->entry.epoch % 2] == 0 && job->entry.epoch < journal->epoch;
    hb_spin_unlock(&journal->lock);
    if (frees_half) hb_array_kick(job->array);
}

void hb_journal_bar(struct hb_array *array, uint32_t place) {
    struct hb_journal *journal = &array->journal;
    if (!journal->label.is_on) return;
    hb_spin_lock(&journal->lock);
    /* An entry's members are chosen after its place, so those of later epochs are right. */
    journal->barred_until = journal->epoch + 2;
    hb_spin_unlock(&journal->lock);
    journal->barred |= hb_one(place);
}

static void end_opening(struct hb_array *array) {
    array->journal.is_opening = false;
    hb_array_kick(array);
}

static void flush(struct hb_array *array, hb_step *then) {
    hb_fanout_run(&array->journal.fanout, atomic_load(&array->members.live), HB_IO_FLUSH, 0, 0,
                  then, array);
}

static void opening_recorded(void *arg) {
    struct hb_request *request = arg;
    struct hb_journal *journal = &request->channel->array->journal;
    hb_spin_lock(&journal->lock);
    journal->opened += !request->failed;
    hb_spin_unlock(&journal->lock);
    end_opening(request->channel->array);
}

static void opening_durable(void *arg) {
    struct hb_array *array = arg;
    hb_record_await(&array->journal.request, opening_recorded);
}

static void opening_written(void *arg) { flush(arg, opening_durable); }

static void write_opening(void *arg) {
    struct hb_request *request = arg;
    struct hb_array *array = request->channel->array;
    struct hb_journal *journal = &array->journal;
    if (request->failed) {
        end_opening(array);
        return;
    }
    struct hb_entry entry = {.kind = HB_ENTRY_OPENING,
                             .journal_id = journal->label.id,
                             .epoch = journal->opened + 1,
                             .members = atomic_load(&array->members.live)};
    HB_EACH(place, entry.members) {
        hb_entry_encode(&entry, (uint32_t)place, journal->buffers[place]);
    }
    hb_fanout_run(&journal->fanout, entry.members, HB_IO_WRITE,
                  hb_journal_offset(journal, entry.epoch, 0), HB_ENTRY_HEADER, opening_written,
                  array);
}

/* A member that missed the flush still needs the old entries, until it is on record as lost. */
static void changes_durable(void *arg) {
    struct hb_array *array = arg;
    hb_record_await(&array->journal.request, write_opening);
}

bool hb_journal_advance(struct hb_array *array) {
    struct hb_journal *journal = &array->journal;
    if (!journal->label.is_on || atomic_load(&array->recoveries) % 2) return !journal->is_opening;

    hb_spin_lock(&journal->lock);
    struct hb_request *served = journal->head;
    while (journal->head && (array->failed || place_entry(journal, &journal->head->job->entry)))
        journal->head = journal->head->next;
    struct hb_request *waiting = journal->head;
    if (journal->opened >= journal->barred_until) journal->barred = 0;
    if (journal->barred) turn(journal);
    bool can_open =
        journal->opened == journal->epoch && !journal->unapplied[(journal->epoch + 1) % 2];
    hb_spin_unlock(&journal->lock);

    while (served && served != waiting) {
        struct hb_request *request = served;
        served = request->next;
        request->failed = array->failed;
        hb_host_post(request->channel, request->resume, request);
    }
    bool is_wanted = !array->stopping || waiting || journal->barred;
    if (can_open && is_wanted && !journal->is_opening && !array->failed) {
        journal->is_opening = true;
        journal->request.channel = array->home;
        flush(array, changes_durable);
    }
    return !journal->is_opening;
}

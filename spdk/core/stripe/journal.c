#include "stripe/journal.h"

#include "stripe/stripes.h"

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
    journal->lacks_entries = 0;
}

/* Moves to the next epoch if that is open. The caller holds the lock. */
static bool turn(struct hb_journal *journal) {
    if (journal->opened == journal->epoch) return false;
    journal->epoch++;
    journal->position = HB_ENTRY_HEADER;
    return true;
}

/* Gives the entry its position if there is room. The caller holds the lock. */
static bool reserve_entry(struct hb_journal *journal, struct hb_entry *entry) {
    if (journal->position + hb_entry_room(entry) > journal->half_size && !turn(journal))
        return false;
    entry->journal_id = journal->label.id;
    entry->epoch = journal->epoch;
    entry->position = journal->position;
    journal->position += hb_entry_room(entry);
    journal->unapplied[entry->epoch % 2]++;
    return true;
}

void hb_journal_reserve(struct hb_stripe_head *sh, hb_step *resume) {
    struct hb_stripes *stripes = sh->stripes;
    struct hb_journal *journal = &stripes->journal;
    struct hb_request *request = sh->request;
    struct hb_waiter *waiter = hb_request_waiter(request, resume);

    hb_spin_lock(&journal->lock);
    bool is_reserved = !journal->head && reserve_entry(journal, &sh->entry);
    if (!is_reserved) {
        *(journal->head ? &journal->tail->next : &journal->head) = waiter;
        journal->tail = waiter;
    }
    hb_spin_unlock(&journal->lock);

    if (!is_reserved || sh->entry.position == HB_ENTRY_HEADER) hb_members_notify(stripes->members);
    if (is_reserved)
        resume(request);
    else
        hb_shared_flush_withdraw(sh);
}

void hb_journal_applied(struct hb_stripe_head *sh) {
    struct hb_journal *journal = &sh->stripes->journal;
    hb_spin_lock(&journal->lock);
    bool frees_half =
        --journal->unapplied[sh->entry.epoch % 2] == 0 && sh->entry.epoch < journal->epoch;
    hb_spin_unlock(&journal->lock);
    if (frees_half) hb_members_notify(sh->members);
}

void hb_journal_admit(struct hb_stripes *stripes, uint32_t slot) {
    struct hb_journal *journal = &stripes->journal;
    if (!journal->label.is_on) return;
    hb_spin_lock(&journal->lock);
    /* An entry gets its position before its members are chosen, so those of later epochs are right.
     */
    journal->lacks_entries_until = journal->epoch + 2;
    hb_spin_unlock(&journal->lock);
    journal->lacks_entries |= hb_one(slot);
}

static void end_opening(struct hb_stripes *stripes) {
    stripes->journal.is_opening = false;
    hb_members_notify(stripes->members);
}

static void flush(struct hb_stripes *stripes, hb_step *then) {
    hb_fanout_run(&stripes->journal.fanout, atomic_load(&stripes->members->online), HB_IO_FLUSH, 0,
                  0, then, stripes);
}

static void opening_recorded(void *arg) {
    struct hb_request *request = arg;
    struct hb_journal *journal = &request->channel->stripes->journal;
    hb_spin_lock(&journal->lock);
    journal->opened += !request->wait.failed;
    hb_spin_unlock(&journal->lock);
    end_opening(request->channel->stripes);
}

static void opening_durable(void *arg) {
    struct hb_stripes *stripes = arg;
    hb_request_await_metadata(&stripes->journal.request, opening_recorded);
}

static void opening_written(void *arg) { flush(arg, opening_durable); }

static void write_opening(void *arg) {
    struct hb_request *request = arg;
    struct hb_stripes *stripes = request->channel->stripes;
    struct hb_journal *journal = &stripes->journal;
    if (request->wait.failed) {
        end_opening(stripes);
        return;
    }
    struct hb_entry entry = {.kind = HB_ENTRY_OPENING,
                             .journal_id = journal->label.id,
                             .epoch = journal->opened + 1,
                             .members = atomic_load(&stripes->members->online)};
    HB_EACH(slot, entry.members) {
        hb_entry_encode(&entry, (uint32_t)slot, journal->buffers[slot]);
    }
    hb_fanout_run(&journal->fanout, entry.members, HB_IO_WRITE,
                  hb_journal_offset(journal, entry.epoch, 0), HB_ENTRY_HEADER, opening_written,
                  stripes);
}

/* A member that missed the flush still needs the old entries, until it is recorded as lost, and
 * the bitmap shows their stripes. */
static void changes_durable(void *arg) {
    struct hb_stripes *stripes = arg;
    hb_metadata_await_bitmap(stripes->metadata,
                             hb_request_waiter(&stripes->journal.request, write_opening));
}

static struct hb_entry *entry_of(const struct hb_waiter *waiter) {
    const struct hb_request *request = waiter->arg;
    return &request->sh->entry;
}

bool hb_journal_advance(struct hb_stripes *stripes) {
    struct hb_journal *journal = &stripes->journal;
    if (!journal->label.is_on || hb_stripes_are_recovering(stripes)) return !journal->is_opening;

    hb_spin_lock(&journal->lock);
    struct hb_waiter *served = journal->head;
    while (journal->head &&
           (stripes->members->failed || reserve_entry(journal, entry_of(journal->head))))
        journal->head = journal->head->next;
    struct hb_waiter *waiting = journal->head;
    if (journal->opened >= journal->lacks_entries_until) journal->lacks_entries = 0;
    if (journal->lacks_entries) turn(journal);
    bool can_open =
        journal->opened == journal->epoch && !journal->unapplied[(journal->epoch + 1) % 2];
    hb_spin_unlock(&journal->lock);

    while (served && served != waiting) {
        struct hb_waiter *waiter = served;
        served = waiter->next;
        waiter->failed = stripes->members->failed;
        hb_waiter_wake(waiter);
    }
    bool is_wanted = !stripes->members->stopping || waiting || journal->lacks_entries;
    if (can_open && is_wanted && !journal->is_opening && !stripes->members->failed) {
        journal->is_opening = true;
        journal->request.channel = stripes->members->home;
        flush(stripes, changes_durable);
    }
    return !journal->is_opening;
}

/* Each step that writes waits until every dropped member is on record as lost. A recovery would
 * otherwise take that member's old bytes, or its lack of an entry, for the truth. */
#include "store.h"

#include "state.h"

static hb_set valid_targets(const struct hb_job *job) {
    return job->entry.members & hb_members_valid(job->array, job->request->stripe);
}

void hb_store_in_place(struct hb_job *job, hb_set members, hb_step *then) {
    hb_job_transfer(job, members, job->entry.kind == HB_ENTRY_ZEROS ? HB_IO_ZERO : HB_IO_WRITE,
                    then);
}

static void end(struct hb_job *job, bool has_entry, bool stored) {
    if (has_entry) hb_journal_applied(job);
    job->stored = stored;
    job->after_store(job);
}

static void applied(void *arg) {
    struct hb_job *job = arg;
    hb_history_note_write(&job->array->history, job->request->stripe);
    hb_set missed = job->fanout.failed | (job->entry.members & ~valid_targets(job));
    if (missed) atomic_fetch_or(&job->array->members.behind, missed);
    end(job, job->array->journal.label.is_on, true);
}

static void apply(void *arg) {
    struct hb_request *request = arg;
    if (request->failed)
        end(request->job, true, false);
    else
        hb_store_in_place(request->job, valid_targets(request->job), applied);
}

static void entry_durable(void *arg) {
    struct hb_job *job = arg;
    hb_record_await(job->request, apply);
}

static void entry_written(void *arg) {
    struct hb_job *job = arg;
    hb_fanout_run(&job->fanout, valid_targets(job), HB_IO_FLUSH, 0, 0, entry_durable, job);
}

static void write_entry(void *arg) {
    struct hb_request *request = arg;
    struct hb_job *job = request->job;
    struct hb_entry *entry = &job->entry;
    if (request->failed) {
        end(job, false, false);
        return;
    }
    entry->members = valid_targets(job);
    HB_EACH(place, entry->members) {
        hb_entry_encode(entry, (uint32_t)place, job->shards[place] - HB_ENTRY_HEADER);
    }
    hb_job_transfer_entry(job, entry->members, HB_IO_WRITE,
                          hb_journal_offset(&job->array->journal, entry->epoch, entry->position),
                          hb_entry_len(entry), entry_written);
}

/* In a failed array no entry may be added: an earlier one for this stripe may not have been
 * applied, and a recovery would make both. */
static void begin(void *arg) {
    struct hb_request *request = arg;
    if (request->failed)
        end(request->job, false, false);
    else if (request->job->array->journal.label.is_on)
        hb_journal_reserve(request->job, write_entry);
    else
        apply(request);
}

void hb_store(struct hb_job *job, hb_set members, enum hb_entry_kind kind, hb_step *then) {
    job->entry = (struct hb_entry){.kind = kind,
                                   .stripe = job->request->stripe,
                                   .column = job->column,
                                   .len = job->len,
                                   .members = members};
    job->after_store = then;
    hb_record_await(job->request, begin);
}

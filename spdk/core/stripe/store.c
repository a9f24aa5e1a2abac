/* Each step that writes waits until every dropped member is recorded as lost. A recovery would
 * otherwise take that member's old bytes, or its lack of an entry, for the truth. */
#include "stripe/store.h"

#include "stripe/stripes.h"

static hb_set valid_targets(const struct hb_stripe_head *sh) {
    return sh->entry.members & hb_members_valid(sh->members, sh->request->stripe);
}

void hb_store_in_place(struct hb_stripe_head *sh, hb_set members, hb_step *then) {
    enum hb_io_kind zeroing = sh->request->kind == HB_UNMAP ? HB_IO_UNMAP : HB_IO_ZERO;
    hb_stripe_transfer(sh, members, sh->entry.kind == HB_ENTRY_ZEROS ? zeroing : HB_IO_WRITE, then);
}

static void end(struct hb_stripe_head *sh, bool has_entry, bool stored) {
    if (has_entry) hb_journal_applied(sh);
    hb_metadata_end_write(sh->stripes->metadata);
    sh->stored = stored;
    sh->after_store(sh);
}

static void applied(void *arg) {
    struct hb_stripe_head *sh = arg;
    hb_dirty_log_note_write(&sh->members->dirty_log, sh->request->stripe);
    hb_set missed = sh->fanout.failed | (sh->entry.members & ~valid_targets(sh));
    if (missed) atomic_fetch_or(&sh->members->missed_write, missed);
    end(sh, sh->stripes->journal.label.is_on, true);
}

static void apply(void *arg) {
    struct hb_request *request = arg;
    if (request->wait.failed)
        end(request->sh, true, false);
    else
        hb_store_in_place(request->sh, valid_targets(request->sh), applied);
}

static void entry_durable(void *arg) {
    struct hb_stripe_head *sh = arg;
    hb_request_await_metadata(sh->request, apply);
}

static void entry_written(void *arg) {
    struct hb_stripe_head *sh = arg;
    hb_shared_flush_join(sh, valid_targets(sh), entry_durable);
}

static void write_entry(void *arg) {
    struct hb_request *request = arg;
    struct hb_stripe_head *sh = request->sh;
    struct hb_entry *entry = &sh->entry;
    if (request->wait.failed) {
        end(sh, false, false);
        return;
    }
    hb_shared_flush_expect(sh);
    /* The entry also names each member that has dropped out and that a recovery may still take for
     * current. Its lack of the entry then stops a replay from changing the others alone. */
    hb_set targets = valid_targets(sh);
    entry->members = targets | (entry->members & atomic_load(&sh->stripes->metadata->trusted));
    HB_EACH(slot, targets) {
        hb_entry_encode(entry, (uint32_t)slot, sh->shards[slot] - HB_ENTRY_HEADER);
    }
    hb_stripe_transfer_entry(
        sh, targets, HB_IO_WRITE,
        hb_journal_offset(&sh->stripes->journal, entry->epoch, entry->position),
        hb_entry_len(entry), entry_written);
}

/* In a failed array no entry may be added: an earlier one for this stripe may not have been
 * applied, and a recovery would make both. */
static void begin(void *arg) {
    struct hb_request *request = arg;
    if (request->wait.failed)
        end(request->sh, false, false);
    else if (request->sh->stripes->journal.label.is_on)
        hb_journal_reserve(request->sh, write_entry);
    else
        apply(request);
}

void hb_store(struct hb_stripe_head *sh, hb_set members, enum hb_entry_kind kind, hb_step *then) {
    sh->entry = (struct hb_entry){.kind = kind,
                                  .stripe = sh->request->stripe,
                                  .column = sh->column,
                                  .len = sh->len,
                                  .members = members};
    sh->after_store = then;
    hb_metadata_begin_write(sh->stripes->metadata);
    hb_request_await_metadata(sh->request, begin);
}

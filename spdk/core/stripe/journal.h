/* Shares out the room in the members' journals. store.c writes entries, and replay.c reads them.
 *
 * A change is first written, as an entry at the same offset, on each member that it concerns, and
 * is flushed. Only then is it made in place.
 *
 * The journal has two halves, which serve the epochs in turn. Epoch e opens once all changes of
 * epoch e - 2 are durable in place, and its opening is durable before any of their entries is
 * overwritten. So the last two epochs that were opened are whole, and all before them can be
 * ignored. */
#ifndef HB_JOURNAL_H
#define HB_JOURNAL_H

#include "format/superblock.h"
#include "member/fanout.h"
#include "stripe/stripe_head.h"

struct hb_journal {
    struct hb_journal_label label; /* changes only in a recovery */
    uint64_t halves[2];
    uint32_t half_size;

    hb_spinlock lock;
    uint64_t epoch;  /* that is being filled */
    uint64_t opened; /* this epoch or the next */
    uint32_t position;
    uint32_t unapplied[2]; /* entries in each half */
    struct hb_waiter *head, *tail;

    /* Only the home channel uses these. */
    bool is_opening;
    hb_set lacks_entries; /* members that must not become current yet */
    uint64_t lacks_entries_until;
    struct hb_request request;
    uint8_t *buffers[HB_MAX_MEMBERS];
    struct hb_fanout fanout;
};

/* `size` is the journal size that the superblock gives. */
void hb_journal_init(struct hb_journal *journal, uint32_t size, struct hb_journal_label label);

/* Starts afresh. The label is recorded, and nothing else runs. */
void hb_journal_reset(struct hb_journal *journal, struct hb_journal_label label);

static inline uint64_t hb_journal_offset(const struct hb_journal *journal, uint64_t epoch,
                                         uint32_t position) {
    return journal->halves[epoch % 2] + position;
}

/* The longest band that one entry holds. */
static inline uint32_t hb_journal_longest_band(const struct hb_journal *journal) {
    return journal->label.is_on ? journal->half_size - 2 * HB_ENTRY_HEADER : UINT32_MAX;
}

/* Gives the stripe head's entry a position, and calls `resume(request)`. Sets the request's
 * `failed` instead if the array has failed. Any thread may call these two. */
void hb_journal_reserve(struct hb_stripe_head *sh, hb_step *resume);

/* The change has been made in place, or the array has failed. */
void hb_journal_applied(struct hb_stripe_head *sh);

/* Call before a member joins. It stays in `lacks_entries` until the entries that name it, and that
 * it may lack, are older than the last two epochs. */
void hb_journal_admit(struct hb_stripes *stripes, uint32_t slot);

/* Opens the next epoch when it can. Returns true when nothing is in flight. */
bool hb_journal_advance(struct hb_stripes *stripes);

#endif

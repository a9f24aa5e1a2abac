/* Keeps the superblocks in step with the members. Runs on the home channel.
 *
 * An update takes the next generation and flushes before, between and after three rounds. The first
 * two write one copy each on every online member. The third writes the first copy again, sealed: it
 * says that the generation has reached them all, so that a member without it is stale. Both copies
 * have the generation by then, so damage to one does not make its member look stale. */
#ifndef HB_METADATA_H
#define HB_METADATA_H

#include <stdatomic.h>

#include "base/waiter.h"
#include "format/superblock.h"
#include "member/bad_blocks.h"
#include "member/fanout.h"
#include "member/holdings.h"

/* What the upper layers want the superblocks to say. */
struct hb_metadata_wanted {
    bool clean, needs_scrub;
    bool is_replaying;  /* a member that is lost now may miss a part of the replay */
    hb_set not_current; /* members that must not be listed as current yet */
};

struct hb_metadata {
    struct hb_members *members;
    struct hb_bad_blocks bad_blocks;
    struct hb_superblock superblock; /* the latest, or the one being written */
    hb_set second_copy_first;        /* members whose second copy may be torn or older */
    hb_set bad_spared_copy;          /* members on which a check found the other copy bad instead */
    bool outdated;                   /* an update is due even if nothing seems to differ */
    bool writing;
    hb_set next_current, next_rebuilding; /* what the running update is to list */
    hb_set known;                       /* members whose present id has been in a finished update */
    _Atomic uint64_t common_generation; /* the latest that every current member has in a copy */
    _Atomic hb_set trusted;             /* members that a restart might take for current */
    _Atomic uint64_t layout_generation; /* the first that has a layout which has grown */
    _Atomic uint64_t size; /* of the array in bytes, as the last finished update has it */
    struct hb_holdings holdings;
    bool has_stored_holdings; /* a restart might find some in a superblock */
    /* For each member, what its superblock is known to hold. A generation of 0 is none. */
    uint64_t stored_ids[HB_MAX_MEMBERS], stored_generations[HB_MAX_MEMBERS];
    hb_set has_new_id; /* members that have joined under an id which they may not hold yet */
    uint64_t new_ids[HB_MAX_MEMBERS];

    /* A member that is lost with nothing unflushed is listed as in sync, until the next write. */
    _Atomic hb_set in_sync;         /* members that a restart might take for in sync */
    _Atomic hb_set written_without; /* members that a write has found dropped */
    atomic_uint writers;
    struct hb_metadata_wanted wanted; /* by the running update */

    /* For the next update, which copies these and the bad blocks as it begins. */
    uint32_t format;
    struct hb_journal_label journal;
    _Atomic uint64_t last_ticket;
    uint64_t writing_ticket, stored_ticket;
    hb_spinlock lock; /* guards `waiters` */
    struct hb_waiter *waiters;
    uint8_t *buffers[HB_MAX_MEMBERS];
    struct hb_fanout fanout;
};

/* Resumes the waiter once no restart can trust a member that has been dropped: at once if that
 * is so already. Sets the waiter's `failed` if too many are gone. Any thread may call it. */
void hb_metadata_await(struct hb_metadata *metadata, struct hb_waiter *waiter);

/* Does the same, but also waits for an update that begins after this call. */
void hb_metadata_commit(struct hb_metadata *metadata, struct hb_waiter *waiter);

/* Does the first, or else the second if the bitmap does not show every write that has ended. Call
 * on the home channel, before the journal forgets those writes. */
void hb_metadata_await_bitmap(struct hb_metadata *metadata, struct hb_waiter *waiter);

/* Call these around every write to a stripe, and hb_metadata_await after the first. Any thread may
 * call them. */
void hb_metadata_begin_write(struct hb_metadata *metadata);
void hb_metadata_end_write(struct hb_metadata *metadata);

/* Returns the lost members that the next start would take back as they are. Any thread may call it.
 */
static inline hb_set hb_metadata_absent_in_sync(struct hb_metadata *metadata) {
    return atomic_load(&metadata->in_sync) & ~atomic_load(&metadata->members->online) &
           ~atomic_load(&metadata->members->faulty);
}

struct hb_identity hb_metadata_identity(struct hb_metadata *metadata, uint32_t slot);

/* Returns the offset of the copy that the next round spares, and so relies on if it tears its own.
 */
uint64_t hb_metadata_spared_copy(const struct hb_metadata *metadata, uint32_t slot);

/* Notes the copy that a check has found good. If it is not the spared one, that one was bad, and
 * the next update begins with it. */
void hb_metadata_note_good_copy(struct hb_metadata *metadata, uint32_t slot, uint64_t offset);

/* Gives a member that is about to join a new id. Call between updates, with its loss recorded. */
void hb_metadata_renew_id(struct hb_metadata *metadata, uint32_t slot);

/* Starts an update if one is due. Returns true when none is running or needed. */
bool hb_metadata_advance(struct hb_metadata *metadata, struct hb_metadata_wanted wanted);

#endif

/* Carries the dirty log across restarts, in the bitmap and the holdings of superblock format 3
 * (format/bitmap.h). Runs on the home channel.
 *
 * Every update stores the log as it is then. Unlike md's, the bitmap need not be written before
 * each write, because a replay adds the stripes that the journal names. It only has to be stored
 * again before the journal forgets a write that it does not show. Without the journal, it counts
 * only after a clean stop. */
#ifndef HB_HOLDINGS_H
#define HB_HOLDINGS_H

#include "member/members.h"

/* What the latest superblock relies on. */
struct hb_holdings {
    hb_set tracked;           /* members that it says hold anything */
    hb_set rebuilding;        /* members that it relies on to stay online */
    struct hb_bitmap watched; /* regions that it relies on not being written */
    uint64_t stored_at;
};

/* Fills in the bitmap and the holdings, but for the generations, which the caller has set. Call
 * just after a flush at the dirty log's time `flush_time`. */
void hb_holdings_store(struct hb_holdings *holdings, struct hb_members *members,
                       struct hb_superblock *sb, uint64_t flush_time);

/* Returns whether what was stored still holds with no help from the journal. */
bool hb_holdings_are_true(const struct hb_holdings *holdings, struct hb_members *members);

/* Returns whether a rebuild has come on far enough for that to be stored, or a member has become
 * faulty that is still to be taken back. */
bool hb_holdings_want_update(const struct hb_holdings *holdings, struct hb_members *members,
                             const struct hb_superblock *sb);

/* Fills a new dirty log in, as an array starts whose stripes cannot be torn. The members of
 * `current` were so when it stopped, and those of `others` get their holdings. */
void hb_holdings_load(struct hb_dirty_log *dirty_log, const struct hb_superblock *sb,
                      hb_set current, hb_set others);

#endif

/* Rolls the journal forward, with the array to itself. This is the owner of rule 4.
 *
 *     list the entries of the last two epochs, in order
 *     for each entry:
 *         lacking = the current members that it names and that have no whole copy
 *         if none lacks it:                      apply it
 *         else if it has a successor:            apply it to the others, and note the damage
 *         else if one member lacks it:           compute that copy, write and flush it, apply it
 *         else:                                  skip it
 *     for each damage that was noted: compute that band from the other members, and write it
 *
 * A successor is a later entry for some of the same columns of the stripe. It is written only after
 * the change has been made in place, and that only once the entry is durable on all its members. So
 * an entry that has a successor was complete, and a bad copy of it is damage. Any other may instead
 * have been cut short. With one bad copy the two cases look alike, and completing the entry is
 * right in both. With more, it is taken to have been cut short, and so not to have begun.
 *
 * With `verify`, the computed copy must not rest on a corrupt member. If the band is inconsistent
 * in place, and nothing confirms the copy, that entry is skipped too.
 *
 * A replay may stop anywhere: it changes nothing in place for an entry that a later replay would
 * skip. */
#ifndef HB_REPLAY_H
#define HB_REPLAY_H

#include "stripe/stripes.h"

struct hb_replay {
    struct hb_listed_entry *list; /* has room for as many entries as the journal holds */
    bool force; /* go on past a journal that cannot be used, although its member is needed */
    hb_step *then;

    bool is_whole;  /* `force` was not needed */
    uint64_t count; /* of the entries that were applied */

    uint64_t epoch, last_epoch;
    uint32_t position;
    uint32_t listed, cursor;
    hb_set readers, holders; /* were asked for the entry; have a whole copy of it */
    enum {
        HB_BAND_UNCHECKED,
        HB_BAND_CONSISTENT,
        HB_BAND_INCONSISTENT
    } band;         /* of the entry, in place */
    hb_set checked; /* the members outside the entry whose shards that check has read */
    hb_step *after_wait;
};

/* Returns 0 or -ENOMEM. */
int hb_replay_init(struct hb_replay *replay, const struct hb_journal *journal);
void hb_replay_fini(struct hb_replay *replay);

/* Sets `stored` to say whether it got through, and calls `then(sh)`. */
void hb_replay(struct hb_replay *replay, struct hb_stripe_head *sh, bool force, hb_step *then);

#endif

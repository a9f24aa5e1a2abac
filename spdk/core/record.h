/* Keeps the superblocks in step with the members. Runs on the home channel.
 *
 * An update takes the next generation and flushes before, between and after two rounds. The first
 * round writes one copy on every live member. The second writes the other copy, sealed: it says
 * that the generation has reached them all, so that a member without it is stale. */
#ifndef HB_RECORD_H
#define HB_RECORD_H

#include <stdatomic.h>

#include "fanout.h"
#include "request.h"
#include "superblock.h"

struct hb_record {
    struct hb_superblock superblock; /* the latest, or the one being written */
    hb_set second_copy_first;        /* members whose better copy is the first: it goes last */
    bool outdated;                   /* an update is due even if nothing seems to differ */
    bool writing;
    hb_set known;            /* members whose present id has been in a finished update */
    _Atomic uint64_t sealed; /* the superblock's, for any thread */
    _Atomic hb_set trusted;  /* members that a restart might take for current */
    /* For each member, what its superblock is known to hold. A generation of 0 is none. */
    uint64_t stored_ids[HB_MAX_MEMBERS], stored_generations[HB_MAX_MEMBERS];

    /* For the next update, which copies these and the bad blocks as it begins. */
    uint32_t format;
    struct hb_journal_label journal;
    _Atomic uint64_t last_ticket;
    uint64_t writing_ticket, stored_ticket;
    struct hb_request *waiters;
    uint8_t *buffers[HB_MAX_MEMBERS];
    struct hb_fanout fanout;
};

/* Calls `resume(request)` once no restart can trust a member that has been dropped: at once if that
 * is so already. Sets the request's `failed` if too many are gone. Any thread may call it. */
void hb_record_await(struct hb_request *request, hb_step *resume);

/* The same, and only after an update that began after this call. */
void hb_record_commit(struct hb_request *request, hb_step *resume);

struct hb_identity hb_record_identity(struct hb_array *array, uint32_t place);

/* Gives a member that is about to join a new id. Call between updates, with its loss on record. */
void hb_record_rename(struct hb_array *array, uint32_t place);

/* Starts an update if one is due. Returns true when none is running or needed. */
bool hb_record_advance(struct hb_array *array, bool clean);

#endif

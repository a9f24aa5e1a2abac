/* A stripe head, as in Linux md, is a stripe buffer with the state of the request that holds it.
 * It works on one band at a time. A band is the same range of bytes in every strip of a stripe. */
#ifndef HB_STRIPE_HEAD_H
#define HB_STRIPE_HEAD_H

#include "base/semaphore.h"
#include "codec/stripe.h"
#include "format/entry.h"
#include "member/fanout.h"
#include "stripe/group_op.h"
#include "stripe/request.h"

/* How far a load checks what it reads. */
enum hb_check_level {
    HB_TRUST,
    HB_CHECK_LOCAL, /* inside the groups; goes on to HB_CHECK_GLOBAL where that does not do */
    HB_CHECK_GLOBAL,
    HB_RESYNC, /* as HB_CHECK_GLOBAL, for a stripe that an unclean stop may have torn */
};

struct hb_stripe_head {
    struct hb_stripes *stripes;
    const struct hb_layout *layout, *grown; /* as they were when it was taken */
    struct hb_placement placement;
    struct hb_members *members;
    struct hb_request *request;
    struct hb_stripe_head *next_free;
    uint8_t *memory;
    uint8_t *_Atomic larger_memory; /* to be used from the next request on */

    uint32_t column, len;                    /* the band */
    hb_set touched;                          /* the data members that the request meets in it */
    hb_set covered;                          /* and those that it meets in every column */
    uint8_t *shards[HB_MAX_MEMBERS], *spare; /* each has room for an entry's header before it */

    enum hb_check_level check_level;
    hb_set wanted, checked;
    hb_set have;       /* read into `shards` */
    hb_set unreadable; /* gave a read error */
    hb_set repaired;   /* right in `shards` and wrong on the member */
    bool torn;         /* a resync could not make the band consistent */
    bool writes_back;  /* the load writes its repairs to the members */
    bool loaded;
    hb_step *after_load;

    struct hb_entry entry; /* the change that is being stored */
    uint8_t *entries[HB_MAX_MEMBERS];
    bool stored;
    hb_step *after_store;

    struct {
        bool is_expected;
        uint64_t rounds; /* their count when it came to be expected */
        struct hb_stripe_head *next;
        hb_set members;
        hb_step *then;
    } flush; /* its part in a shared flush */

    struct {
        uint32_t column, len; /* the band that it began with */
        hb_set changed;
        uint32_t member_changes; /* their count before the block was loaded */
        bool was_tried, has_lost_blocks;
        hb_step *then;
    } salvage;

    struct hb_offload {
        uint8_t opcode;
        bool verify, was_helped;
        hb_set wanted;
        uint32_t group, helper;
        uint32_t streams; /* that the group is helped with */
        uint32_t crcs[HB_COMMAND_STREAMS];
        hb_step *then;
    } offload;
    hb_set offloaded;
    uint8_t *stream_memory; /* for a summary of the whole strip, and for two commands' data */
    struct hb_group_op group_op;

    uint64_t writes_covered;  /* by a flush */
    struct hb_replay *replay; /* if it is replaying the journal */
    struct hb_fanout fanout;
};

/* A request takes its stripe's lock first and a stripe head second, and never more than one of
 * each. */
struct hb_pool {
    struct hb_semaphore available;
    hb_spinlock free_lock;
    struct hb_stripe_head *free, *all;
    uint32_t count;
    bool offloads;
};

int hb_pool_init(struct hb_pool *pool, const struct hb_layout *layout, uint32_t count,
                 bool offloads);
void hb_pool_fini(struct hb_pool *pool);

/* Gives every stripe head room for a grown layout, which may come into use after this. Returns 0 or
 * -ENOMEM. */
int hb_pool_enlarge(struct hb_pool *pool, const struct hb_layout *grown);

/* Takes the lock and the stripe head that the request needs, then calls `run`. A recovery takes the
 * whole pool, and so runs alone. */
void hb_stripe_start(struct hb_request *request, void (*run)(struct hb_stripe_head *sh));

/* Releases the stripe head and the lock, and completes the request and those merged into it. A
 * scrub or a rebuild keeps the lock until it calls hb_stripe_unlock. */
void hb_stripe_finish(struct hb_stripe_head *sh, bool ok);

void hb_stripe_set_band(struct hb_stripe_head *sh, uint32_t column, uint32_t len);

/* Returns the slots that have a shard in the stripe head. */
static inline hb_set hb_stripe_slots(const struct hb_stripe_head *sh) {
    return (sh->grown ? sh->grown : sh->layout)->all;
}

static inline struct hb_shards hb_stripe_shards(const struct hb_stripe_head *sh) {
    return (struct hb_shards){sh->request->channel, &sh->placement, sh->shards, sh->len};
}

/* Reads or writes the band on these members, then calls `then(sh)`. */
void hb_stripe_transfer(struct hb_stripe_head *sh, hb_set members, enum hb_io_kind kind,
                        hb_step *then);

/* Does the same for a journal entry's header and the shard after it, at this offset on the members.
 */
void hb_stripe_transfer_entry(struct hb_stripe_head *sh, hb_set members, enum hb_io_kind kind,
                              uint64_t offset, uint32_t len, hb_step *then);

#endif

/* A job is a stripe buffer with the state of the request that holds it. It works on one band at a
 * time: the same range of bytes in every strip of the stripe. */
#ifndef HB_JOB_H
#define HB_JOB_H

#include "entry.h"
#include "errand.h"
#include "fanout.h"
#include "gate.h"
#include "layout.h"

#define HB_STRIPE_LOCKS 1024u

/* How far a load checks what it reads. */
enum hb_scrutiny {
    HB_TRUST,
    HB_CHECK_LOCAL, /* inside the groups; goes on to HB_CHECK_GLOBAL where that does not do */
    HB_CHECK_GLOBAL,
    HB_RESYNC, /* as HB_CHECK_GLOBAL, for a stripe that an unclean stop may have torn */
};

struct hb_job {
    struct hb_array *array;
    struct hb_request *request;
    struct hb_job *next_free;
    uint8_t *memory;

    uint32_t column, len;                    /* the band */
    hb_set touched;                          /* the data members that the request covers in it */
    uint8_t *shards[HB_MAX_MEMBERS], *spare; /* each has room for an entry's header before it */

    enum hb_scrutiny scrutiny;
    hb_set wanted, checked;
    hb_set have;       /* read into `shards` */
    hb_set unreadable; /* gave a read error */
    hb_set mended;     /* right in `shards` and wrong on the member */
    bool torn;         /* a resync could not make the band consistent */
    bool loaded;
    hb_step *after_load;

    struct hb_entry entry; /* the change that is being stored */
    uint8_t *entries[HB_MAX_MEMBERS];
    bool stored;
    hb_step *after_store;

    struct {
        uint32_t column, len; /* the band that it began with */
        hb_set changed;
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
    struct hb_errand errand;

    struct hb_fanout fanout;
};

/* A request takes its stripe's lock first and a job second, and never more than one of each. */
struct hb_jobs {
    struct hb_gate stripes[HB_STRIPE_LOCKS];
    struct hb_gate pool;
    hb_spinlock free_lock;
    struct hb_job *free, *all;
    uint32_t count;
};

int hb_jobs_init(struct hb_jobs *jobs, const struct hb_layout *layout, uint32_t count,
                 bool offloads);
void hb_jobs_fini(struct hb_jobs *jobs);

/* Takes the lock and the job that the request needs, then calls `run`. A recovery takes the whole
 * pool, and so runs alone. */
void hb_job_start(struct hb_request *request, void (*run)(struct hb_job *job));

/* Gives both back and completes the request. A scrub or a rebuild keeps its lock, to unlock later.
 */
void hb_job_finish(struct hb_job *job, bool ok);
void hb_job_unlock(struct hb_request *request);

void hb_job_set_band(struct hb_job *job, uint32_t column, uint32_t len);

/* Reads or writes the band on these members, then calls `then(job)`. */
void hb_job_transfer(struct hb_job *job, hb_set members, enum hb_io_kind kind, hb_step *then);

/* The same for the entry's header and the shard after it, at this offset on the members. */
void hb_job_transfer_entry(struct hb_job *job, hb_set members, enum hb_io_kind kind,
                           uint64_t offset, uint32_t len, hb_step *then);

#endif

/* Sends requests to the rig's array, and knows what each sector may hold. A read that succeeds with
 * anything else fails the test. */
#ifndef MODEL_H
#define MODEL_H

#include "rig.h"

struct model {
    bool sparse;          /* a write changes a few bytes of each sector, and not all */
    bool zeroes;          /* the load also zeroes sectors */
    bool ticks;           /* time passes under load */
    bool may_fail;        /* errors are counted, and do not fail the test */
    bool loses_unflushed; /* a write may be lost with no crash, but then the next flush fails */
    bool keeps_unflushed; /* not even a crash loses a write that was acknowledged */
    uint32_t unjudged_stripes; /* a bit for each stripe that is past the promises */
    void (*ended)(const struct hb_request *request, bool ok, uint64_t started_at);
    uint32_t failures, in_flight;
};

extern struct model model;

/* For a new array, which holds zeros. */
void model_init(void);

/* From now on a sector may hold anything written to it since the last flush. */
void model_crash(void);

/* One request within a stripe, run until it completes. Returns whether it succeeded. */
bool model_read(uint64_t offset, uint32_t len);
bool model_write(uint64_t offset, uint32_t len);
bool model_zero(uint64_t offset, uint32_t len);
bool model_unmap(uint64_t offset, uint32_t len);
bool model_flush(void);

/* Every stripe. */
void model_fill(void);
void model_check(void);

/* Runs this many events with random requests in flight on all channels, and leaves them so. */
void model_load(uint32_t steps);

/* Submits a random request, unless the one that it draws must wait for another. */
void model_submit(void);

/* These submit a request, unless 32 are in flight or one has its sectors. They return whether so.
 */
bool model_submit_write(uint32_t channel, uint64_t offset, uint32_t len);
bool model_submit_read(uint32_t channel, uint64_t offset, uint32_t len);

/* Submits a flush if it can. */
void model_submit_flush(void);

/* Returns when the oldest request in flight began, or UINT64_MAX. */
uint64_t model_oldest_start(void);

/* Returns whether a read of the sector may return these bytes now. */
bool model_allows(uint32_t sector, const uint8_t *bytes);

/* Runs until no request is in flight. */
void model_drain(void);

#endif

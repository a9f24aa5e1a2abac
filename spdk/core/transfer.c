/* Reads, writes and flushes through a stripe buffer.
 *
 * A request that starts or ends inside a strip is cut into at most three bands, so that in each
 * band it covers the same bytes of every strip that it touches. A write is cut further
 * where a band would not fit the journal. */
#include "transfer.h"

#include <string.h>

#include "iov.h"
#include "load.h"
#include "offload.h"
#include "salvage.h"
#include "state.h"
#include "store.h"

/* Where the band of a stripe's nth data strip lies in the request's data. */
static uint32_t position(const struct hb_job *job, uint32_t strip) {
    return strip * job->array->layout.strip_size + job->column - job->request->start;
}

/* Moves to the next band that the request touches, if there is one. */
static bool next_band(struct hb_job *job, uint32_t longest) {
    const struct hb_layout *layout = &job->array->layout;
    const struct hb_request *request = job->request;
    uint32_t first = request->start % layout->strip_size;
    uint32_t last = (request->start + request->len) % layout->strip_size;

    for (job->touched = 0; !job->touched;) {
        uint32_t column = job->column + job->len, end = layout->strip_size;
        if (column == end) return false;
        if (first > column) end = first;
        if (last > column && last < end) end = last;
        hb_job_set_band(job, column, end - column < longest ? end - column : longest);
        /* A position before the request's start wraps round, and so is out of range too. */
        for (uint32_t strip = 0; strip < layout->data_count; strip++)
            if (position(job, strip) < request->len)
                job->touched |= hb_one(layout->data_place[strip]);
    }
    return true;
}

static uint32_t position_of_member(const struct hb_job *job, uint32_t place) {
    return position(job, hb_count(job->array->layout.data & (hb_one(place) - 1)));
}

static void hand_over(struct hb_job *job, hb_set members) {
    HB_EACH(place, members) {
        hb_iov_scatter(job->request->iov, position_of_member(job, place), job->shards[place],
                       job->len);
    }
}

static void read_loaded(void *arg) {
    struct hb_job *job = arg;
    if (!job->loaded) {
        hb_job_finish(job, false);
        return;
    }
    hand_over(job, job->wanted);
    hb_run_read(job);
}

static void read_offloaded(void *arg) {
    struct hb_job *job = arg;
    hb_set rest = job->touched & ~job->offloaded;
    hand_over(job, job->offloaded);
    if (rest)
        hb_load(job, rest, rest, read_loaded);
    else
        hb_run_read(job);
}

void hb_run_read(struct hb_job *job) {
    if (hb_bad_blocks_meet(job->request))
        hb_job_finish(job, false);
    else if (next_band(job, UINT32_MAX))
        hb_offload_read(job, job->touched, read_offloaded);
    else
        hb_job_finish(job, true);
}

static void acknowledge(void *arg) {
    struct hb_request *request = arg;
    hb_job_finish(request->job, !request->failed);
}

/* A member that missed the change must be on record as lost before the caller hears of success. */
static void acknowledge_when_recorded(void *arg) {
    struct hb_job *job = arg;
    hb_record_await(job->request, acknowledge);
}

/* The update that takes blocks off the list flushes their new contents first. */
static void end_write(struct hb_job *job) {
    if (!hb_bad_blocks_meet(job->request))
        acknowledge_when_recorded(job);
    else if (hb_bad_blocks_cure(job->request))
        hb_record_commit(job->request, acknowledge);
    else
        hb_job_finish(job, false);
}

static void band_stored(void *arg) {
    struct hb_job *job = arg;
    if (job->stored)
        hb_run_write(job);
    else
        hb_job_finish(job, false);
}

static void store(struct hb_job *job, bool computed) {
    if (computed)
        hb_store(job, job->touched | job->array->layout.parity, HB_ENTRY_SHARD, band_stored);
    else
        hb_job_finish(job, false);
}

static void take_new_data(const struct hb_job *job, uint32_t place, uint8_t *to) {
    if (job->request->kind == HB_ZERO)
        memset(to, 0, job->len);
    else
        hb_iov_gather(to, job->request->iov, position_of_member(job, place), job->len);
}

static void encode_band(struct hb_job *job) {
    const struct hb_layout *layout = &job->array->layout;
    HB_EACH(place, job->touched) {
        take_new_data(job, place, job->shards[place]);
    }
    store(job,
          hierec_encode(layout->code, job->shards, layout->member_count, job->len) == HIEREC_OK);
}

static void load_old_band(struct hb_job *job);

static void salvaged(void *arg) {
    struct hb_job *job = arg;
    if (job->stored)
        load_old_band(job);
    else
        hb_job_finish(job, false);
}

static void update_band(void *arg) {
    struct hb_job *job = arg;
    const struct hb_layout *layout = &job->array->layout;
    bool ok = job->loaded;
    if (!ok && !job->salvage.was_tried) {
        hb_salvage(job, salvaged);
        return;
    }
    HB_EACH(place, job->touched) {
        uint8_t *old = job->shards[place], *new = job->spare;
        take_new_data(job, place, new);
        ok = ok && hierec_update(layout->code, place, old, new, job->shards, layout->member_count,
                                 job->len) == HIEREC_OK;
        job->shards[place] = new;
        job->spare = old;
    }
    store(job, ok);
}

/* Wrong old data would spread into all parity, so it is checked. Wrong old parity only stays as
 * wrong as it was. */
static void load_old_band(struct hb_job *job) {
    hb_set parity = job->array->layout.parity & hb_members_valid(job->array, job->request->stripe);
    hb_load(job, job->touched | parity, job->touched, update_band);
}

void hb_run_write(struct hb_job *job) {
    const struct hb_layout *layout = &job->array->layout;
    bool zeroes_stripe = job->request->kind == HB_ZERO && job->request->len == layout->stripe_size;
    job->salvage.was_tried = false;
    if (!next_band(job, zeroes_stripe ? UINT32_MAX : hb_journal_longest_band(&job->array->journal)))
        end_write(job);
    else if (zeroes_stripe)
        hb_store(job, layout->all, HB_ENTRY_ZEROS, band_stored);
    else if (job->touched == layout->data)
        encode_band(job);
    else
        load_old_band(job);
}

void hb_run_flush(struct hb_job *job) {
    hb_fanout_run(&job->fanout, atomic_load(&job->array->members.live), HB_IO_FLUSH, 0, 0,
                  acknowledge_when_recorded, job);
}

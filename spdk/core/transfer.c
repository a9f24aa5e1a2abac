/* Reads, writes and flushes through a stripe buffer.
 *
 * A request that starts or ends inside a strip is cut into at most three bands, so that in each
 * band it covers the same bytes of every strip that it touches. */
#include "array.h"
#include "iov.h"
#include "load.h"

/* Where the band of a stripe's nth data strip lies in the request's data. */
static uint32_t position(const struct hb_job *job, uint32_t strip) {
    return strip * job->array->layout.strip_size + job->column - job->request->start;
}

/* Moves to the next band that the request touches, if there is one. */
static bool next_band(struct hb_job *job) {
    const struct hb_layout *layout = &job->array->layout;
    const struct hb_request *request = job->request;
    uint32_t first = request->start % layout->strip_size;
    uint32_t last = (request->start + request->len) % layout->strip_size;

    for (job->touched = 0; !job->touched;) {
        uint32_t column = job->column + job->len, end = layout->strip_size;
        if (column == end) return false;
        if (first > column) end = first;
        if (last > column && last < end) end = last;
        hb_job_set_band(job, column, end - column);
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

static void read_loaded(void *arg) {
    struct hb_job *job = arg;
    if (!job->loaded) {
        hb_job_finish(job, false);
        return;
    }
    HB_EACH(place, job->touched) {
        hb_iov_scatter(job->request->iov, position_of_member(job, place), job->shards[place],
                       job->len);
    }
    hb_run_read(job);
}

void hb_run_read(struct hb_job *job) {
    if (next_band(job))
        hb_load(job, job->touched, job->touched, read_loaded);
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

static void band_written(void *arg) { hb_run_write(arg); }

static void write_band(void *arg) {
    struct hb_request *request = arg;
    struct hb_job *job = request->job;
    if (request->failed) {
        hb_job_finish(job, false);
        return;
    }
    /* While the stripe is locked its valid members can only get fewer. So each of these parity
     * members was valid when the band was loaded, and its shard is right. */
    hb_set valid = hb_members_valid(job->array, request->stripe);
    hb_job_transfer(job, (job->touched | job->array->layout.parity) & valid, HB_IO_WRITE,
                    band_written);
}

static void store(struct hb_job *job, bool computed) {
    if (computed)
        hb_record_await(job->request, write_band);
    else
        hb_job_finish(job, false);
}

static void encode_band(struct hb_job *job) {
    const struct hb_layout *layout = &job->array->layout;
    HB_EACH(place, job->touched) {
        hb_iov_gather(job->shards[place], job->request->iov, position_of_member(job, place),
                      job->len);
    }
    store(job,
          hierec_encode(layout->code, job->shards, layout->member_count, job->len) == HIEREC_OK);
}

static void update_band(void *arg) {
    struct hb_job *job = arg;
    const struct hb_layout *layout = &job->array->layout;
    bool ok = job->loaded;
    HB_EACH(place, job->touched) {
        uint8_t *old = job->shards[place], *new = job->spare;
        hb_iov_gather(new, job->request->iov, position_of_member(job, place), job->len);
        ok = ok && hierec_update(layout->code, place, old, new, job->shards, layout->member_count,
                                 job->len) == HIEREC_OK;
        job->shards[place] = new;
        job->spare = old;
    }
    store(job, ok);
}

void hb_run_write(struct hb_job *job) {
    const struct hb_layout *layout = &job->array->layout;
    if (!next_band(job)) {
        acknowledge_when_recorded(job);
    } else if (job->touched == layout->data) {
        encode_band(job);
    } else {
        /* Wrong old data would spread into all parity, so it is checked. Wrong old parity only
         * stays as wrong as it was. */
        hb_set parity = layout->parity & hb_members_valid(job->array, job->request->stripe);
        hb_load(job, job->touched | parity, job->touched, update_band);
    }
}

void hb_run_flush(struct hb_job *job) {
    hb_fanout_run(&job->fanout, atomic_load(&job->array->members.live), HB_IO_FLUSH, 0, 0,
                  acknowledge_when_recorded, job);
}

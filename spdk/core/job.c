#include "job.h"

#include <errno.h>
#include <stdlib.h>

#include "state.h"

enum { SHARED = 1, EXCLUSIVE = 1 << 30 };

int hb_jobs_init(struct hb_jobs *jobs, const struct hb_layout *layout, uint32_t count,
                 bool offloads) {
    size_t shards = (size_t)(layout->member_count + 1) * (HB_ENTRY_HEADER + layout->strip_size);
    size_t streams = (size_t)layout->stream_count * layout->strip_size;
    if (streams < 2 * HB_COMMAND_DATA) streams = 2 * HB_COMMAND_DATA;
    for (uint32_t i = 0; i < HB_STRIPE_LOCKS; i++) jobs->stripes[i].room = EXCLUSIVE;
    jobs->pool.room = count;
    jobs->all = calloc(count, sizeof *jobs->all);
    if (!jobs->all) return -ENOMEM;
    for (; jobs->count < count; jobs->count++) {
        struct hb_job *job = &jobs->all[jobs->count];
        job->memory = hb_host_alloc(shards + (offloads ? streams : 0));
        if (!job->memory) return -ENOMEM;
        job->stream_memory = job->memory + shards;
        job->next_free = jobs->free;
        jobs->free = job;
    }
    return 0;
}

void hb_jobs_fini(struct hb_jobs *jobs) {
    for (uint32_t i = 0; i < jobs->count; i++) hb_host_free(jobs->all[i].memory);
    free(jobs->all);
}

static struct hb_gate *stripe_lock(const struct hb_request *request) {
    return &request->channel->array->jobs.stripes[request->stripe % HB_STRIPE_LOCKS];
}

static void take_job(void *arg) {
    struct hb_request *request = arg;
    struct hb_array *array = request->channel->array;

    hb_spin_lock(&array->jobs.free_lock);
    struct hb_job *job = array->jobs.free;
    array->jobs.free = job->next_free;
    hb_spin_unlock(&array->jobs.free_lock);

    request->job = job;
    job->array = array;
    job->request = request;
    job->column = job->len = 0;
    job->fanout.channel = request->channel;
    job->fanout.buffers = job->shards;
    request->run(job);
}

static uint32_t pool_weight(const struct hb_request *request) {
    return request->kind == HB_RECOVER ? request->channel->array->jobs.count : 1;
}

static void enter_pool(void *arg) {
    struct hb_request *request = arg;
    hb_gate_enter(&request->channel->array->jobs.pool, request, pool_weight(request), take_job);
}

void hb_job_start(struct hb_request *request, void (*run)(struct hb_job *job)) {
    request->run = run;
    if (request->kind == HB_FLUSH || request->kind == HB_RECOVER) {
        request->lock_weight = 0;
        enter_pool(request);
        return;
    }
    /* Readers can share a stripe even when they mend it, for they write the same bytes. That is
     * not so in a torn stripe, where there may be two right answers. */
    bool shared =
        request->kind == HB_READ && !hb_array_may_be_torn(request->channel->array, request->stripe);
    request->lock_weight = shared ? SHARED : EXCLUSIVE;
    hb_gate_enter(stripe_lock(request), request, request->lock_weight, enter_pool);
}

void hb_job_finish(struct hb_job *job, bool ok) {
    struct hb_request *request = job->request;
    struct hb_jobs *jobs = &job->array->jobs;

    hb_spin_lock(&jobs->free_lock);
    job->next_free = jobs->free;
    jobs->free = job;
    hb_spin_unlock(&jobs->free_lock);

    hb_gate_leave(&jobs->pool, pool_weight(request));
    if (request->kind != HB_SCRUB && request->kind != HB_REBUILD) hb_job_unlock(request);
    request->done(request, ok);
}

void hb_job_unlock(struct hb_request *request) {
    if (request->lock_weight) hb_gate_leave(stripe_lock(request), request->lock_weight);
}

void hb_job_set_band(struct hb_job *job, uint32_t column, uint32_t len) {
    job->column = column;
    job->len = len;
    job->spare = job->memory + HB_ENTRY_HEADER;
    HB_EACH(place, job->array->layout.all) {
        job->shards[place] = job->spare + (place + 1) * (HB_ENTRY_HEADER + len);
    }
}

void hb_job_transfer(struct hb_job *job, hb_set members, enum hb_io_kind kind, hb_step *then) {
    uint64_t offset = hb_layout_offset(&job->array->layout, job->request->stripe) + job->column;
    job->fanout.buffers = job->shards;
    hb_fanout_run(&job->fanout, members, kind, offset, job->len, then, job);
}

void hb_job_transfer_entry(struct hb_job *job, hb_set members, enum hb_io_kind kind,
                           uint64_t offset, uint32_t len, hb_step *then) {
    HB_EACH(place, members) {
        job->entries[place] = job->shards[place] - HB_ENTRY_HEADER;
    }
    job->fanout.buffers = job->entries;
    hb_fanout_run(&job->fanout, members, kind, offset, len, then, job);
}

#include "stripe/stripe_head.h"

#include <errno.h>
#include <stdlib.h>

#include "stripe/stripes.h"

static size_t shards_size(const struct hb_layout *layout) {
    return (size_t)(layout->member_count + 1) * (HB_ENTRY_HEADER + layout->strip_size);
}

static uint8_t *new_memory(const struct hb_pool *pool, const struct hb_layout *layout) {
    size_t streams = (size_t)layout->stream_count * layout->strip_size;
    if (streams < 2 * HB_COMMAND_DATA) streams = 2 * HB_COMMAND_DATA;
    return hb_host_alloc(shards_size(layout) + (pool->offloads ? streams : 0));
}

int hb_pool_init(struct hb_pool *pool, const struct hb_layout *layout, uint32_t count,
                 bool offloads) {
    pool->offloads = offloads;
    pool->available.room = count;
    pool->all = calloc(count, sizeof *pool->all);
    if (!pool->all) return -ENOMEM;
    for (; pool->count < count; pool->count++) {
        struct hb_stripe_head *sh = &pool->all[pool->count];
        sh->memory = new_memory(pool, layout);
        if (!sh->memory) return -ENOMEM;
        sh->next_free = pool->free;
        pool->free = sh;
    }
    return 0;
}

int hb_pool_enlarge(struct hb_pool *pool, const struct hb_layout *grown) {
    for (uint32_t i = 0; i < pool->count; i++) {
        uint8_t *memory = new_memory(pool, grown);
        if (!memory) return -ENOMEM;
        hb_host_free(atomic_exchange(&pool->all[i].larger_memory, memory));
    }
    return 0;
}

void hb_pool_fini(struct hb_pool *pool) {
    for (uint32_t i = 0; i < pool->count; i++) {
        hb_host_free(pool->all[i].memory);
        hb_host_free(pool->all[i].larger_memory);
    }
    free(pool->all);
}

/* The request holds its lock already. So if it finds no growth, none passes its stripe meanwhile;
 * and if it finds one that then ends, the new group's data stays zeros in its columns. */
static void use_layout(struct hb_stripe_head *sh, const struct hb_layout *layout) {
    sh->layout = layout;
    sh->grown = atomic_load(&layout->grown);
    if (atomic_load(&sh->larger_memory)) {
        hb_host_free(sh->memory);
        sh->memory = atomic_exchange(&sh->larger_memory, NULL);
    }
    sh->stream_memory = sh->memory + shards_size(sh->grown ? sh->grown : layout);
}

static bool takes_lock(const struct hb_request *request) {
    return request->kind != HB_FLUSH && request->kind != HB_RECOVER;
}

static void take_stripe_head(void *arg) {
    struct hb_request *request = arg;
    struct hb_stripes *stripes = request->channel->stripes;

    hb_spin_lock(&stripes->pool.free_lock);
    struct hb_stripe_head *sh = stripes->pool.free;
    stripes->pool.free = sh->next_free;
    hb_spin_unlock(&stripes->pool.free_lock);

    request->sh = sh;
    sh->stripes = stripes;
    use_layout(sh, hb_stripes_layout(stripes));
    sh->members = sh->fanout.members = stripes->members;
    sh->request = request;
    if (takes_lock(request)) hb_placement_init(&sh->placement, sh->layout, request->stripe);
    sh->column = sh->len = 0;
    sh->fanout.channel = request->channel;
    sh->fanout.buffers = sh->shards;
    request->run(sh);
}

static uint32_t pool_weight(const struct hb_request *request) {
    return request->kind == HB_RECOVER ? request->channel->stripes->pool.count : 1;
}

static void enter_pool(void *arg) {
    struct hb_request *request = arg;
    hb_semaphore_acquire(&request->channel->stripes->pool.available,
                         hb_request_waiter(request, take_stripe_head), pool_weight(request));
}

void hb_stripe_start(struct hb_request *request, void (*run)(struct hb_stripe_head *sh)) {
    request->run = run;
    request->next_merged = NULL;
    if (!takes_lock(request)) {
        enter_pool(request);
        return;
    }
    request->span = (struct hb_span){request->start, request->len};
    /* Readers can share columns even when they repair them, for they write the same bytes. That is
     * not so in a torn stripe, where there may be two right answers. */
    bool is_shared = request->kind == HB_READ &&
                     !hb_stripes_may_be_torn(request->channel->stripes, request->stripe);
    hb_stripe_lock(request, is_shared, enter_pool);
}

/* Merged writes that fail are run again one by one, because the fault may concern only some. */
static void complete(struct hb_request *request, bool ok) {
    bool was_merged = request->next_merged;
    void (*run)(struct hb_stripe_head *sh) = request->run;
    for (struct hb_request *next; request; request = next) {
        next = request->next_merged;
        if (!ok && was_merged) {
            request->runs_alone = true;
            hb_stripe_start(request, run);
        } else if (!ok && request->retry) {
            request->retry(request);
        } else {
            request->done(request, ok);
        }
    }
}

void hb_stripe_finish(struct hb_stripe_head *sh, bool ok) {
    struct hb_request *request = sh->request;
    struct hb_pool *pool = &sh->stripes->pool;
    hb_shared_flush_withdraw(sh);

    hb_spin_lock(&pool->free_lock);
    sh->next_free = pool->free;
    pool->free = sh;
    hb_spin_unlock(&pool->free_lock);

    hb_semaphore_release(&pool->available, pool_weight(request));
    if (takes_lock(request) && request->kind != HB_SCRUB && request->kind != HB_REBUILD)
        hb_stripe_unlock(request);
    complete(request, ok);
}

void hb_stripe_set_band(struct hb_stripe_head *sh, uint32_t column, uint32_t len) {
    sh->column = column;
    sh->len = len;
    sh->spare = sh->memory + HB_ENTRY_HEADER;
    HB_EACH(slot, hb_stripe_slots(sh)) {
        sh->shards[slot] = sh->spare + (slot + 1) * (HB_ENTRY_HEADER + len);
    }
}

void hb_stripe_transfer(struct hb_stripe_head *sh, hb_set members, enum hb_io_kind kind,
                        hb_step *then) {
    uint64_t offset = hb_layout_offset(sh->layout, sh->request->stripe) + sh->column;
    sh->fanout.buffers = sh->shards;
    hb_fanout_run(&sh->fanout, members, kind, offset, sh->len, then, sh);
}

void hb_stripe_transfer_entry(struct hb_stripe_head *sh, hb_set members, enum hb_io_kind kind,
                              uint64_t offset, uint32_t len, hb_step *then) {
    HB_EACH(slot, members) {
        sh->entries[slot] = sh->shards[slot] - HB_ENTRY_HEADER;
    }
    sh->fanout.buffers = sh->entries;
    hb_fanout_run(&sh->fanout, members, kind, offset, len, then, sh);
}

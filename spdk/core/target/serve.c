/* A command goes through its range piece by piece: it reads, computes, writes, and hands data over.
 * After an I/O error it only fails. The host then does the work, and meets the error itself. */
#include "target/serve.h"

#include <stdlib.h>
#include <string.h>

#include "base/bytes.h"
#include "base/iov.h"

#define PIECE (32u << 10)

/* The buffers and the state of a running command. */
struct hb_worker {
    struct hb_server *server;
    struct hb_worker *next_free;
    uint8_t *memory;

    struct hb_call *call;
    struct hb_task task;
    struct hb_placement placement;
    uint8_t indices[HB_MAX_MEMBERS];
    hb_set reads, corrected;
    uint32_t range, done, len; /* bytes: of the command, before this piece, and of it */
    uint8_t *shards[HB_MAX_MEMBERS], *streams[HB_COMMAND_STREAMS];
    uint32_t crcs[HB_COMMAND_STREAMS];

    uint32_t pending;
    bool has_failed;
    void (*then)(struct hb_worker *worker);
    struct hb_worker_io {
        struct hb_io io;
        struct iovec iov;
        struct hb_worker *worker;
    } ios[HB_COMMAND_MEMBERS];
};

static void dispatch(struct hb_server *server);

static void answer(struct hb_server *server, struct hb_call *call, enum hb_verdict verdict) {
    struct hb_target *target = server->view.target;
    if (call->claim.end) hb_target_unclaim(target, &call->claim);
    hb_increment(verdict == HB_VERDICT_DONE || verdict == HB_VERDICT_FAILED ? &target->commands
                                                                            : &target->refusals);
    call->done(call, verdict);
}

static void finish(struct hb_worker *worker, enum hb_verdict verdict) {
    struct hb_server *server = worker->server;
    struct hb_call *call = worker->call;
    call->capsule.result |=
        (uint32_t)(worker->corrected >> server->view.layout.groups[worker->task.group].first);
    worker->next_free = server->free_workers;
    server->free_workers = worker;
    server->running--;
    answer(server, call, verdict);
    dispatch(server);
}

/* Answers that the damage is beyond the group. The buffer is zeroed, because it is sent all the
 * same and may hold what the transport last used it for. */
static void answer_beyond(struct hb_worker *worker) {
    static const uint8_t zeros[512];
    struct hb_call *call = worker->call;
    for (uint64_t at = 0; call->command.opcode != HB_OP_REPAIR && at < call->data_len;
         at += sizeof zeros)
        hb_iov_scatter(call->iov, at, zeros,
                       call->data_len - at < sizeof zeros ? call->data_len - at : sizeof zeros);
    call->capsule.result = HB_RESULT_BEYOND;
    finish(worker, HB_VERDICT_DONE);
}

static void transfer_ended(struct hb_worker *worker) {
    if (--worker->pending) return;
    if (worker->has_failed)
        finish(worker, HB_VERDICT_FAILED);
    else
        worker->then(worker);
}

static void io_ended(struct hb_io *io, enum hb_io_status status) {
    struct hb_worker *worker = ((struct hb_worker_io *)io)->worker;
    worker->has_failed |= status != HB_IO_DONE;
    transfer_ended(worker);
}

static void transfer_started(void *worker) { transfer_ended(worker); }

static void transfer(struct hb_worker *worker, hb_set members, enum hb_io_kind kind,
                     void (*then)(struct hb_worker *worker)) {
    const struct hb_view *view = &worker->server->view;
    struct hb_worker_io *own = worker->ios;
    worker->then = then;
    worker->pending = 0;
    HB_EACH(slot, members) {
        *own = (struct hb_worker_io){
            .io = {.channel = view->channel,
                   .device = hb_view_device(view, worker->indices[slot]),
                   .kind = kind,
                   .iov = &own->iov,
                   .iov_count = 1,
                   .offset = worker->call->command.block * view->layout.block_size + worker->done,
                   .len = worker->len,
                   .ended = io_ended},
            .iov = {worker->shards[slot], worker->len},
            .worker = worker};
        worker->has_failed |= !own->io.device;
        if (worker->has_failed) break;
        worker->pending++;
        hb_host_submit(&own++->io);
    }
    if (worker->pending) return;
    worker->pending = 1;
    hb_host_post(view->channel, transfer_started, worker);
}

/* The command's data is one band after another, each as long as the range. */
static void move_data(struct hb_worker *worker, hb_set set, uint8_t *const *buffers, bool to_host) {
    uint64_t at = worker->done;
    HB_EACH(index, set) {
        if (to_host)
            hb_iov_scatter(worker->call->iov, at, buffers[index], worker->len);
        else
            hb_iov_gather(buffers[index], worker->call->iov, at, worker->len);
        at += worker->range;
    }
}

static void return_crcs(struct hb_worker *worker) {
    uint8_t bytes[4 * HB_COMMAND_STREAMS] = {0}, *at = bytes;
    HB_EACH(stream, worker->task.asked) {
        hb_put(at, 4, worker->crcs[stream]);
        at += 4;
    }
    hb_iov_scatter(worker->call->iov, 0, bytes, worker->call->data_len);
}

static void piece_read(struct hb_worker *worker);

static void next_piece(struct hb_worker *worker) {
    const struct hb_layout *layout = &worker->server->view.layout;
    worker->done += worker->len;
    worker->len = worker->range - worker->done < PIECE ? worker->range - worker->done : PIECE;
    if (!worker->len) {
        if (worker->call->command.opcode == HB_OP_SCRUB) return_crcs(worker);
        finish(worker, HB_VERDICT_DONE);
        return;
    }
    uint8_t *next = worker->memory;
    HB_EACH(slot, layout->groups[worker->task.group].members) {
        worker->shards[slot] = next;
        next += worker->len;
    }
    for (uint32_t stream = 0; stream < layout->stream_count; stream++, next += worker->len)
        worker->streams[stream] = next;
    transfer(worker, worker->reads, HB_IO_READ, piece_read);
}

static void piece_read(struct hb_worker *worker) {
    const struct hb_task *task = &worker->task;
    uint8_t opcode = worker->call->command.opcode;
    hb_set corrected;
    move_data(worker, task->given, worker->streams, false);
    if (!hb_task_run(worker->server->view.channel, task, worker->shards, worker->streams,
                     worker->len, &corrected)) {
        answer_beyond(worker);
        return;
    }
    if (opcode == HB_OP_READ) move_data(worker, task->wanted, worker->shards, true);
    if (opcode == HB_OP_SUMMARY) move_data(worker, task->asked, worker->streams, true);
    HB_EACH(stream, opcode == HB_OP_SCRUB ? task->asked : 0) {
        worker->crcs[stream] =
            hb_host_crc32c(worker->crcs[stream], worker->streams[stream], worker->len);
    }
    worker->corrected |= corrected;
    hb_set changed = corrected | (opcode == HB_OP_READ ? 0 : task->wanted);
    if (changed)
        transfer(worker, changed, HB_IO_WRITE, next_piece);
    else
        next_piece(worker);
}

static void start(struct hb_server *server, struct hb_call *call) {
    const struct hb_view *view = &server->view;
    struct hb_worker *worker = server->free_workers;
    enum hb_verdict verdict = hb_view_check(view, call->index, &call->command, call->data_len,
                                            &worker->task, &worker->placement, worker->indices);
    if (verdict == HB_VERDICT_DONE && call->command.opcode == HB_OP_PROBE)
        hb_iov_scatter(call->iov, 0, (const uint8_t *)HB_PROBE_ANSWER, sizeof HB_PROBE_ANSWER);
    if (verdict != HB_VERDICT_DONE || call->command.opcode == HB_OP_PROBE) {
        answer(server, call, verdict);
        return;
    }
    server->free_workers = worker->next_free;
    server->running++;
    worker->call = call;
    worker->range = call->command.block_count * view->layout.block_size;
    worker->done = worker->len = 0;
    worker->corrected = 0;
    worker->has_failed = false;
    memset(worker->crcs, 0, sizeof worker->crcs);
    uint32_t streams;
    if (hb_task_plan(view->channel, &worker->task, &worker->reads, &streams))
        next_piece(worker);
    else
        answer_beyond(worker);
}

static void free_workers(struct hb_server *server) {
    for (uint32_t i = 0; server->workers && i < HB_SERVER_WORKERS; i++)
        hb_host_free(server->workers[i].memory);
    free(server->workers);
    server->workers = server->free_workers = NULL;
}

/* Makes as many workers as there is memory for. */
static void make_workers(struct hb_server *server) {
    const struct hb_layout *layout = &server->view.layout;
    uint32_t widest = 0;
    for (uint32_t i = 0; i < layout->group_count; i++)
        if (layout->groups[i].count > widest) widest = layout->groups[i].count;
    server->workers = calloc(HB_SERVER_WORKERS, sizeof *server->workers);
    for (uint32_t i = 0; server->workers && i < HB_SERVER_WORKERS; i++) {
        struct hb_worker *worker = &server->workers[i];
        worker->memory = hb_host_alloc((size_t)(widest + layout->stream_count) * PIECE);
        if (!worker->memory) return;
        worker->server = server;
        worker->next_free = server->free_workers;
        server->free_workers = worker;
    }
}

static void view_loaded(void *arg) {
    struct hb_server *server = arg;
    server->is_loading = false;
    if (server->view.has_layout) make_workers(server);
    dispatch(server);
}

/* Returns false if the first call has to wait. */
static bool dispatch_first(struct hb_server *server) {
    struct hb_call *call = server->head;
    bool is_stale = hb_view_is_stale(&server->view, call->version, call->index, &call->command);
    if (server->running && (is_stale || !server->free_workers)) return false;
    if (is_stale) {
        server->is_loading = true;
        free_workers(server);
        hb_view_load(&server->view, &call->command, view_loaded, server);
        return false;
    }
    server->head = call->next;
    if (server->free_workers)
        start(server, call);
    else
        answer(server, call, server->view.has_layout ? HB_VERDICT_FAILED : HB_VERDICT_FOREIGN);
    return true;
}

static void dispatch(struct hb_server *server) {
    if (server->is_dispatching || server->is_loading) return;
    server->is_dispatching = true;
    while (server->head && dispatch_first(server)) continue;
    server->is_dispatching = false;
}

void hb_serve(struct hb_server *server, struct hb_call *call) {
    struct hb_target *target = server->view.target;
    const struct hb_command *command = &call->command;
    const struct hb_device *device = atomic_load(&target->devices[call->index]);
    call->capsule.result = 0;
    call->claim = (struct hb_claim){0};
    enum hb_verdict verdict = hb_command_decode(&call->capsule, &call->command);
    if (verdict != HB_VERDICT_DONE || !device) {
        answer(server, call, device ? verdict : HB_VERDICT_FOREIGN);
        return;
    }
    if (hb_command_may_write(command)) {
        call->claim.offset = command->block * device->block_size;
        call->claim.end = (command->block + command->block_count) * device->block_size;
        hb_target_claim(target, &call->claim);
    }
    /* A superblock that could not be read last time gets another chance. */
    if (command->opcode == HB_OP_PROBE) atomic_fetch_add(&target->version, 1);
    call->version = atomic_load(&target->version);
    call->next = NULL;
    *(server->head ? &server->tail->next : &server->head) = call;
    server->tail = call;
    dispatch(server);
}

void hb_server_fini(struct hb_server *server) {
    free_workers(server);
    hb_view_fini(&server->view);
}

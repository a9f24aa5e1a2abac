/* A command goes through its range piece by piece: it reads, computes, writes, and hands data over.
 * After an I/O error it only fails. The host then does the work, and meets the error itself. */
#include "serve.h"

#include <stdlib.h>
#include <string.h>

#include "bytes.h"
#include "iov.h"

#define PIECE (32u << 10)

/* The buffers and the state of a running command. */
struct hb_desk {
    struct hb_server *server;
    struct hb_desk *next_free;
    uint8_t *memory;

    struct hb_call *call;
    struct hb_task task;
    uint8_t slots[HB_MAX_MEMBERS];
    hb_set reads, corrected;
    uint32_t range, done, len; /* bytes: of the command, before this piece, and of it */
    uint8_t *shards[HB_MAX_MEMBERS], *streams[HB_COMMAND_STREAMS];
    uint32_t crcs[HB_COMMAND_STREAMS];

    uint32_t pending;
    bool has_failed;
    void (*then)(struct hb_desk *desk);
    struct hb_desk_io {
        struct hb_io io;
        struct iovec iov;
        struct hb_desk *desk;
    } ios[HB_COMMAND_MEMBERS];
};

static void dispatch(struct hb_server *server);

static void answer(struct hb_server *server, struct hb_call *call, enum hb_verdict verdict) {
    struct hb_target *target = server->view.target;
    if (call->claim.end) hb_target_unclaim(target, &call->claim);
    hb_tally(verdict == HB_VERDICT_DONE || verdict == HB_VERDICT_FAILED ? &target->commands
                                                                        : &target->refusals);
    call->done(call, verdict);
}

static void finish(struct hb_desk *desk, enum hb_verdict verdict) {
    struct hb_server *server = desk->server;
    struct hb_call *call = desk->call;
    call->capsule.result |=
        (uint32_t)(desk->corrected >> server->view.layout.groups[desk->task.group].first);
    desk->next_free = server->free_desks;
    server->free_desks = desk;
    server->running--;
    answer(server, call, verdict);
    dispatch(server);
}

/* The buffer goes to the host all the same, and may hold what the transport last used it for. */
static void give_up(struct hb_desk *desk) {
    static const uint8_t zeros[512];
    struct hb_call *call = desk->call;
    for (uint64_t at = 0; call->command.opcode != HB_OP_MEND && at < call->data_len;
         at += sizeof zeros)
        hb_iov_scatter(call->iov, at, zeros,
                       call->data_len - at < sizeof zeros ? call->data_len - at : sizeof zeros);
    call->capsule.result = HB_RESULT_BEYOND;
    finish(desk, HB_VERDICT_DONE);
}

static void transfer_ended(struct hb_desk *desk) {
    if (--desk->pending) return;
    if (desk->has_failed)
        finish(desk, HB_VERDICT_FAILED);
    else
        desk->then(desk);
}

static void io_ended(struct hb_io *io, enum hb_io_status status) {
    struct hb_desk *desk = ((struct hb_desk_io *)io)->desk;
    desk->has_failed |= status != HB_IO_DONE;
    transfer_ended(desk);
}

static void transfer_started(void *desk) { transfer_ended(desk); }

static void transfer(struct hb_desk *desk, hb_set members, enum hb_io_kind kind,
                     void (*then)(struct hb_desk *desk)) {
    const struct hb_view *view = &desk->server->view;
    struct hb_desk_io *own = desk->ios;
    desk->then = then;
    desk->pending = 0;
    HB_EACH(place, members) {
        *own = (struct hb_desk_io){
            .io = {.channel = view->channel,
                   .device = hb_view_device(view, desk->slots[place]),
                   .kind = kind,
                   .iov = &own->iov,
                   .iov_count = 1,
                   .offset = desk->call->command.block * view->layout.block_size + desk->done,
                   .len = desk->len,
                   .ended = io_ended},
            .iov = {desk->shards[place], desk->len},
            .desk = desk};
        desk->has_failed |= !own->io.device;
        if (desk->has_failed) break;
        desk->pending++;
        hb_host_submit(&own++->io);
    }
    if (desk->pending) return;
    desk->pending = 1;
    hb_host_post(view->channel, transfer_started, desk);
}

/* The command's data is one band after another, each as long as the range. */
static void move_data(struct hb_desk *desk, hb_set set, uint8_t *const *buffers, bool to_host) {
    uint64_t at = desk->done;
    HB_EACH(index, set) {
        if (to_host)
            hb_iov_scatter(desk->call->iov, at, buffers[index], desk->len);
        else
            hb_iov_gather(buffers[index], desk->call->iov, at, desk->len);
        at += desk->range;
    }
}

static void return_crcs(struct hb_desk *desk) {
    uint8_t bytes[4 * HB_COMMAND_STREAMS] = {0}, *at = bytes;
    HB_EACH(stream, desk->task.asked) {
        hb_put(at, 4, desk->crcs[stream]);
        at += 4;
    }
    hb_iov_scatter(desk->call->iov, 0, bytes, desk->call->data_len);
}

static void piece_read(struct hb_desk *desk);

static void next_piece(struct hb_desk *desk) {
    const struct hb_layout *layout = &desk->server->view.layout;
    desk->done += desk->len;
    desk->len = desk->range - desk->done < PIECE ? desk->range - desk->done : PIECE;
    if (!desk->len) {
        if (desk->call->command.opcode == HB_OP_SCRUB) return_crcs(desk);
        finish(desk, HB_VERDICT_DONE);
        return;
    }
    uint8_t *next = desk->memory;
    HB_EACH(place, layout->groups[desk->task.group].members) {
        desk->shards[place] = next;
        next += desk->len;
    }
    for (uint32_t stream = 0; stream < layout->stream_count; stream++, next += desk->len)
        desk->streams[stream] = next;
    transfer(desk, desk->reads, HB_IO_READ, piece_read);
}

static void piece_read(struct hb_desk *desk) {
    const struct hb_task *task = &desk->task;
    uint8_t opcode = desk->call->command.opcode;
    hb_set corrected;
    move_data(desk, task->given, desk->streams, false);
    if (!hb_task_run(desk->server->view.channel, task, desk->shards, desk->streams, desk->len,
                     &corrected)) {
        give_up(desk);
        return;
    }
    if (opcode == HB_OP_READ) move_data(desk, task->wanted, desk->shards, true);
    if (opcode == HB_OP_SUMMARY) move_data(desk, task->asked, desk->streams, true);
    HB_EACH(stream, opcode == HB_OP_SCRUB ? task->asked : 0) {
        desk->crcs[stream] = hb_host_crc32c(desk->crcs[stream], desk->streams[stream], desk->len);
    }
    desk->corrected |= corrected;
    hb_set changed = corrected | (opcode == HB_OP_READ ? 0 : task->wanted);
    if (changed)
        transfer(desk, changed, HB_IO_WRITE, next_piece);
    else
        next_piece(desk);
}

static void start(struct hb_server *server, struct hb_call *call) {
    const struct hb_view *view = &server->view;
    struct hb_desk *desk = server->free_desks;
    enum hb_verdict verdict =
        hb_view_check(view, call->slot, &call->command, call->data_len, &desk->task, desk->slots);
    if (verdict == HB_VERDICT_DONE && call->command.opcode == HB_OP_PROBE)
        hb_iov_scatter(call->iov, 0, (const uint8_t *)HB_PROBE_ANSWER, sizeof HB_PROBE_ANSWER);
    if (verdict != HB_VERDICT_DONE || call->command.opcode == HB_OP_PROBE) {
        answer(server, call, verdict);
        return;
    }
    server->free_desks = desk->next_free;
    server->running++;
    desk->call = call;
    desk->range = call->command.block_count * view->layout.block_size;
    desk->done = desk->len = 0;
    desk->corrected = 0;
    desk->has_failed = false;
    memset(desk->crcs, 0, sizeof desk->crcs);
    uint32_t streams;
    if (hb_task_plan(view->channel, &desk->task, &desk->reads, &streams))
        next_piece(desk);
    else
        give_up(desk);
}

static void free_desks(struct hb_server *server) {
    for (uint32_t i = 0; server->desks && i < HB_SERVER_DESKS; i++)
        hb_host_free(server->desks[i].memory);
    free(server->desks);
    server->desks = server->free_desks = NULL;
}

/* Makes as many as there is memory for. */
static void make_desks(struct hb_server *server) {
    const struct hb_layout *layout = &server->view.layout;
    uint32_t widest = 0;
    for (uint32_t i = 0; i < layout->group_count; i++)
        if (layout->groups[i].count > widest) widest = layout->groups[i].count;
    server->desks = calloc(HB_SERVER_DESKS, sizeof *server->desks);
    for (uint32_t i = 0; server->desks && i < HB_SERVER_DESKS; i++) {
        struct hb_desk *desk = &server->desks[i];
        desk->memory = hb_host_alloc((size_t)(widest + layout->stream_count) * PIECE);
        if (!desk->memory) return;
        desk->server = server;
        desk->next_free = server->free_desks;
        server->free_desks = desk;
    }
}

static void view_loaded(void *arg) {
    struct hb_server *server = arg;
    server->is_loading = false;
    if (server->view.has_layout) make_desks(server);
    dispatch(server);
}

/* Returns false if the first call has to wait. */
static bool dispatch_first(struct hb_server *server) {
    struct hb_call *call = server->head;
    bool is_stale = hb_view_is_stale(&server->view, call->version, call->slot, call->command.array);
    if (server->running && (is_stale || !server->free_desks)) return false;
    if (is_stale) {
        server->is_loading = true;
        free_desks(server);
        hb_view_load(&server->view, call->command.array, view_loaded, server);
        return false;
    }
    server->head = call->next;
    if (server->free_desks)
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
    const struct hb_device *device = atomic_load(&target->devices[call->slot]);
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
    free_desks(server);
    hb_view_fini(&server->view);
}

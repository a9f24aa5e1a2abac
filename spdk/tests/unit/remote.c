#include "remote.h"

#include <stdlib.h>
#include <sys/queue.h>

#include "base/iov.h"
#include "model.h"

struct remote remotes[4];
uint32_t remote_abort_odds;
static struct remote *g_remote_of[HB_MAX_MEMBERS];

struct message {
    union {
        struct hb_call call;
        struct hb_claim claim;
    };
    struct remote *remote;
    struct hb_io *io; /* NULL once the host has given it up */
    LIST_ENTRY(message) link;
    struct iovec iov;
    uint8_t data[];
};

static LIST_HEAD(, message) g_messages;

static void free_message(struct message *message) {
    LIST_REMOVE(message, link);
    free(message);
}

static void served(struct hb_call *call, enum hb_verdict verdict) {
    struct message *message = (struct message *)call;
    struct hb_io *io = message->io;
    if (io) {
        if (io->capsule->opcode & 2) hb_iov_scatter(io->iov, 0, message->data, io->len);
        io->capsule->result = call->capsule.result;
        sim_complete(io, verdict == HB_VERDICT_DONE ? HB_IO_DONE : HB_IO_FAILED);
    }
    free_message(message);
}

static void write_admitted(void *arg) {
    struct message *message = arg;
    sim_access(message->io);
    hb_target_after_write(&message->remote->target, &message->claim);
    free_message(message);
}

static void arrive(struct hb_io *io) {
    if (io->kind == HB_IO_READ || io->kind == HB_IO_FLUSH) {
        sim_access(io);
        return;
    }
    uint32_t index = (uint32_t)((struct disk *)io->device - rig.disks),
             thread = below(REMOTE_THREADS);
    struct remote *remote = g_remote_of[index];
    struct message *message = malloc(sizeof *message + io->len);
    *message = (struct message){.remote = remote, .io = io, .iov = {message->data, io->len}};
    LIST_INSERT_HEAD(&g_messages, message, link);
    if (io->kind != HB_IO_COMMAND) {
        message->claim = (struct hb_claim){io->offset, io->offset + io->len,
                                           &remote->channels[thread], write_admitted, NULL};
        hb_target_before_write(&remote->target, &message->claim);
        return;
    }
    message->call = (struct hb_call){.capsule = *io->capsule,
                                     .index = index,
                                     .iov = &message->iov,
                                     .data_len = io->len,
                                     .done = served};
    if (io->capsule->opcode & 1) hb_iov_gather(message->data, io->iov, 0, io->len);
    if (remote_abort_odds && !below(remote_abort_odds)) {
        message->io = NULL;
        sim_complete(io, HB_IO_INTERRUPTED);
    }
    hb_serve(&remote->servers[thread], &message->call);
}

void remote_wrap(uint32_t group, uint32_t disk) {
    g_remote_of[disk] = &remotes[group];
    rig.disks[disk].arrive = arrive;
    hb_target_set_device(&remotes[group].target, disk, &rig.disks[disk].device);
}

void remote_start(const struct plan *plan, hb_set groups, bool verify, bool journal) {
    rig_init(plan, SECTOR);
    rig.verify = verify;
    rig.journal = journal;
    rig.offload = true;
    remote_abort_odds = 0;
    for (uint32_t disk = 0; disk < rig.disk_count; disk++)
        rig.disks[disk].device.command_data = 2 * STRIP;
    for (uint32_t group = 0, disk = 0; group < plan->group_count; group++) {
        struct remote *remote = &remotes[group];
        *remote = (struct remote){0};
        for (uint32_t i = 0; i < REMOTE_THREADS; i++)
            remote->servers[i].view =
                (struct hb_view){.target = &remote->target, .channel = &remote->channels[i]};
        for (uint32_t end = disk + plan->groups[group].data + plan->groups[group].parity;
             disk < end; disk++)
            if (groups & hb_one(group)) remote_wrap(group, disk);
    }
    CHECK_EQ(rig_create(), 0);
    model_init();
    model_fill();
    sim_run();
    CHECK_EQ(rig.array->stripes.probes.ready, groups & hb_first(rig.group_count));
}

void remote_fini(void) {
    size_t count = rig.plan->group_count;
    rig_fini();
    for (uint32_t i = 0; i < count * REMOTE_THREADS; i++) {
        CHECK(!remotes[i / REMOTE_THREADS].target.claims);
        hb_server_fini(&remotes[i / REMOTE_THREADS].servers[i % REMOTE_THREADS]);
    }
}

bool remote_is_idle(uint32_t disk) {
    struct message *message;
    LIST_FOREACH(message, &g_messages, link) {
        if (rig.disks[disk].arrive && message->remote == g_remote_of[disk]) return false;
    }
    return true;
}

void remote_rescan(uint32_t disk) {
    if (rig.disks[disk].arrive)
        hb_target_set_device(&g_remote_of[disk]->target, disk, &rig.disks[disk].device);
}

void remote_crash(void) {
    while (!LIST_EMPTY(&g_messages)) free_message(LIST_FIRST(&g_messages));
    for (struct remote *remote = remotes; remote < remotes + rig.plan->group_count; remote++) {
        remote->target.claims = NULL;
        for (uint32_t i = 0; i < REMOTE_THREADS; i++) {
            hb_server_fini(&remote->servers[i]);
            remote->servers[i] = (struct hb_server){
                .view = {.target = &remote->target, .channel = &remote->channels[i]}};
        }
    }
}

uint64_t remote_traffic(void) {
    uint64_t sum = 0;
    for (uint32_t disk = 0; disk < rig.disk_count; disk++) {
        sum += rig.disks[disk].traffic;
        rig.disks[disk].traffic = 0;
    }
    return sum;
}

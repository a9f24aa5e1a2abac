#include "target/target.h"

#include "format/superblock.h"

void hb_target_set_device(struct hb_target *target, uint32_t index, struct hb_device *device) {
    atomic_fetch_add(&target->device_changes, 1);
    atomic_store(&target->devices[index], device);
    atomic_fetch_add(&target->version, 1);
}

static bool meets(const struct hb_claim *claim, uint64_t offset, uint64_t end) {
    return claim->offset < end && offset < claim->end;
}

static bool must_wait(const struct hb_claim *write) {
    for (const struct hb_claim *older = write->next; older; older = older->next)
        if (!older->resume && meets(older, write->offset, write->end)) return true;
    return false;
}

void hb_target_before_write(struct hb_target *target, struct hb_claim *write) {
    hb_spin_lock(&target->lock);
    write->next = target->claims;
    bool waits = must_wait(write);
    if (waits) target->claims = write;
    hb_spin_unlock(&target->lock);
    if (!waits) write->resume(write);
}

void hb_target_after_write(struct hb_target *target, const struct hb_claim *write) {
    for (uint64_t at = 0; at < HB_HEADER_SIZE; at += HB_SUPERBLOCK_STRIDE)
        if (meets(write, at, at + HB_SUPERBLOCK_SIZE)) atomic_fetch_add(&target->version, 1);
}

void hb_target_claim(struct hb_target *target, struct hb_claim *command) {
    hb_spin_lock(&target->lock);
    command->next = target->claims;
    target->claims = command;
    hb_spin_unlock(&target->lock);
}

void hb_target_unclaim(struct hb_target *target, struct hb_claim *command) {
    struct hb_claim *freed = NULL, **link = &target->claims;
    hb_spin_lock(&target->lock);
    while (*link != command) link = &(*link)->next;
    *link = command->next;
    for (link = &target->claims; *link != command->next;) {
        struct hb_claim *claim = *link;
        if (!claim->resume || must_wait(claim)) {
            link = &claim->next;
            continue;
        }
        *link = claim->next;
        claim->next = freed;
        freed = claim;
    }
    hb_spin_unlock(&target->lock);
    while (freed) {
        struct hb_claim *write = freed;
        freed = write->next;
        hb_host_post(write->channel, write->resume, write);
    }
}

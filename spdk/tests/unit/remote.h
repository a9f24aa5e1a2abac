/* Simulated targets, one for each group of the rig, with a network between them and the host. */
#ifndef REMOTE_H
#define REMOTE_H

#include "rig.h"
#include "target/serve.h"

#define REMOTE_THREADS 2u

struct remote {
    struct hb_target target;
    struct hb_channel channels[REMOTE_THREADS];
    struct hb_server servers[REMOTE_THREADS];
};

extern struct remote remotes[4];

/* One in so many commands is reported to the host as aborted while it runs on. 0: none. */
extern uint32_t remote_abort_odds;

/* Starts the rig with offload on, and with the members of these groups wrapped. */
void remote_start(const struct plan *plan, hb_set groups, bool verify, bool journal);
void remote_fini(void);

/* Wraps a disk on the group's target, where its index is its number. */
void remote_wrap(uint32_t group, uint32_t disk);

/* Returns whether the disk's target, if it has one, is running no command. */
bool remote_is_idle(uint32_t disk);

/* Tells the disk's target, if it has one, that the disk may have changed. */
void remote_rescan(uint32_t disk);

/* Ends all that the targets are doing. Call when their events are forgotten. */
void remote_crash(void);

/* The bytes between the host and all disks since the last call. */
uint64_t remote_traffic(void);

#endif

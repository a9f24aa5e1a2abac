/* core/host.h on memory. Messages, transfers and completions happen one at a time in random order,
 * disks fail on demand, and a crash loses any part of what was not flushed. */
#ifndef SIM_H
#define SIM_H

#include "base/host.h"

#define SECTOR 512u

struct disk {
    struct hb_device device;
    char name[16];
    uint8_t *bytes, *flushed;
    uint64_t dirty;
    uint32_t medium; /* names the bytes, which move to another device in a swap */

    bool fail_reads, fail_writes, fail_flushes;
    bool is_hanging; /* operations wait, as on a fabric that keeps reconnecting */
    bool is_stuck;   /* the same, except for reads of the superblock */
    bool ignores_aborts;
    bool is_unreachable;    /* operations fail at once, as on a fabric that has given up */
    uint32_t interruptions; /* so many more changes are aborted */
    uint64_t bad_sector;    /* a byte offset that cannot be read until it is written; 0: none */

    void (*arrive)(struct hb_io *io); /* for a wrapped member: takes the host's operations */
    uint32_t slowness;                /* of its target's own */
    uint32_t write_delay;             /* so many more events pass before its target's next write */

    /* Reads of the superblock are left out of `traffic` and `reads`. */
    uint64_t traffic; /* bytes to and from the host */
    uint32_t reads, writes, flushes, unmaps, in_flight;
    bool is_releasing, released;
    hb_device_step *after_release;
    void *release_arg;
};

/* Full of garbage, as a used disk is. */
void disk_init(struct disk *disk, uint32_t number, uint32_t block_size, uint64_t size);
void disk_fini(struct disk *disk);
void disk_set_dead(struct disk *disk, bool dead);
void disk_scribble(struct disk *disk, uint64_t offset, uint64_t len);
/* Each device then leads to the other's bytes. */
void disk_swap(struct disk *a, struct disk *b);
void disk_copy(struct disk *to, const struct disk *from);

/* Breaks the path to the disk, until both flags are cleared. With `resends`, operations wait and
 * are then sent again, even some that were carried out, as bdev_nvme does. Otherwise they fail. */
void disk_cut_path(struct disk *disk, bool resends);

/* If set, this sees each operation just before a disk carries it out. */
extern void (*sim_observer)(const struct hb_io *io);

/* Keeps or loses each sector that was not flushed. */
void disk_lose_power(struct disk *disk);

/* For `arrive`: carries a read, write or flush out; and ends an operation. */
void sim_access(struct hb_io *io);
void sim_complete(struct hb_io *io, enum hb_io_status status);

/* Runs one event. If there is none and the array waits for a member, time passes. Returns false if
 * there is still none. */
bool sim_step(void);
void sim_run(void);

/* Returns whether no event is ready to run. */
bool sim_is_idle(void);

/* The array that gets the ticks, or NULL. */
extern struct hb_array *sim_array;

/* Lets one tick of time pass, and runs nothing. */
void sim_tick(void);

/* Lets time pass with no tick, as when a call blocks the thread. */
void sim_stall(uint64_t time);

/* Lets so many microseconds pass, and runs all that follows from each tick. */
void sim_pass(uint64_t time);

/* Forgets all events, as a crash does. */
void sim_forget(void);

/* Makes the nth hb_host_alloc from now fail; 0 makes none. */
void sim_fail_alloc(uint32_t nth);

#endif

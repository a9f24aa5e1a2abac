/* core/host.h on memory. Messages, transfers and completions happen one at a time in random order,
 * disks fail on demand, and a crash loses any part of what was not flushed. */
#ifndef SIM_H
#define SIM_H

#include "host.h"

#define SECTOR 512u

struct disk {
    struct hb_device device;
    char name[16];
    uint8_t *bytes, *flushed;
    bool dirty;

    bool fail_reads, fail_writes, fail_flushes;
    uint64_t bad_sector; /* a byte offset that cannot be read until it is written; 0: none */

    uint32_t reads, writes, in_flight;
    bool released;
};

/* Full of garbage, as a used disk is. */
void disk_init(struct disk *disk, uint32_t number, uint32_t block_size, uint64_t size);
void disk_fini(struct disk *disk);
void disk_set_dead(struct disk *disk, bool dead);
void disk_scribble(struct disk *disk, uint64_t offset, uint64_t len);
void disk_copy(struct disk *to, const struct disk *from);

/* Keeps or loses each sector that was not flushed. */
void disk_lose_power(struct disk *disk);

/* Runs one event. Returns false if there is none. */
bool sim_step(void);
void sim_run(void);

/* Forgets all events, as a crash does. */
void sim_forget(void);

/* Makes the nth hb_host_alloc from now fail; 0 makes none. */
void sim_fail_alloc(uint32_t nth);

#endif

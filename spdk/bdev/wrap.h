/* Wrapped members: bdevs on a target that pass I/O through to their base, and also take commands.
 * Those with the same group name can reach each other. Every call is on SPDK's app thread. */
#ifndef HB_WRAP_H
#define HB_WRAP_H

#include "bases.h"
#include "target/serve.h"

struct wrap_group {
    struct base_set bases;
    struct hb_target target;
    struct wrapper *wrappers[MAX_BASES];
    TAILQ_ENTRY(wrap_group) link;
    char name[];
};

struct wrapper {
    struct spdk_bdev bdev;
    struct wrap_group *group;
    struct base *base;
    bool is_registered;
};

struct wrap_channel {
    struct base_channels bases;
    struct hb_server server;
};

int wrap_create(const char *name, const char *base_name, const char *group_name,
                struct hb_error *error);

/* The wrapped member of this name, or NULL. */
struct wrapper *wrap_find(const char *name);

#endif

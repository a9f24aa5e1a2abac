/* core/command.h in SPDK's types. */
#ifndef HB_CAPSULE_H
#define HB_CAPSULE_H

#include <spdk/nvme_spec.h>

#include "format/command.h"

static inline struct spdk_nvme_cmd capsule_to_nvme(const struct hb_capsule *capsule) {
    struct spdk_nvme_cmd command;
    _Static_assert(sizeof command == sizeof capsule->dwords, "a command is 16 dwords");
    memcpy(&command, capsule->dwords, sizeof command);
    command.opc = capsule->opcode;
    return command;
}

static inline void capsule_from_nvme(struct hb_capsule *capsule,
                                     const struct spdk_nvme_cmd *command) {
    capsule->opcode = command->opc;
    memcpy(capsule->dwords, command, sizeof *command);
}

#endif

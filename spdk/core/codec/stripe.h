/* The library's calls on a whole stripe, for shards that are listed by slot. Each returns whether
 * it succeeded. */
#ifndef HB_CODEC_STRIPE_H
#define HB_CODEC_STRIPE_H

#include "codec/channel.h"

struct hb_shards {
    struct hb_channel *channel;
    const struct hb_placement *placement;
    uint8_t *const *buffers;
    uint32_t len;
};

bool hb_shards_encode(struct hb_shards shards);

/* Adds the change of one data shard to the parity. */
bool hb_shards_update(struct hb_shards shards, uint32_t slot, const uint8_t *old,
                      const uint8_t *new);

/* Finds which of `available` are read to reconstruct `missing`. */
bool hb_shards_plan(struct hb_shards shards, hb_set available, hb_set missing, hb_set *reads);
bool hb_shards_reconstruct(struct hb_shards shards, hb_set available, hb_set missing);

/* Returns whether a check on the shards that are present fails. */
bool hb_shards_are_corrupt(struct hb_shards shards, hb_set present);

/* Returns whether a group has a check of its own left, and all such checks hold. */
bool hb_shards_group_is_sound(struct hb_shards shards, uint32_t group, hb_set present);

struct hb_findings {
    hb_set corrected;
    uint8_t outcomes[HB_MAX_GROUPS];
    bool is_confirmed; /* as hb_is_confirmed has it */
};

enum hb_correction { HB_DETECT, HB_LOCATE, HB_CORRECT };

/* Checks block by block, and fills in the wanted shards that are not present. */
bool hb_shards_correct(struct hb_shards shards, hb_set present, hb_set wanted,
                       enum hb_correction correction, struct hb_findings *found);

#endif

/* Where an array's bytes lie in its stripes, and where a stripe's shards lie on the members.
 *
 * With rotation, shard j of a group of n lies on its member (j + s) mod n in stripe s. Everywhere
 * but in calls of the library, sets and lists of a stripe's shards are by slot. */
#ifndef HB_PLACEMENT_H
#define HB_PLACEMENT_H

#include "format/layout.h"

struct hb_location {
    uint64_t stripe;
    uint32_t start; /* within the stripe's data */
    uint32_t room;  /* how many bytes from here on follow each other there */
};

/* Finds a byte of the array. Past its end, the stripe is past the last. */
static inline struct hb_location hb_layout_locate(const struct hb_layout *layout, uint64_t offset) {
    const struct hb_span *segment = &layout->segments[layout->segment_count - 1];
    while (offset < layout->stripe_count * segment->start) segment--;
    offset -= layout->stripe_count * segment->start;
    uint32_t within = (uint32_t)(offset % segment->len);
    return (struct hb_location){offset / segment->len, segment->start + within,
                                segment->len - within};
}

/* Does the reverse. */
uint64_t hb_layout_address(const struct hb_layout *layout, uint64_t stripe, uint32_t start);

/* Returns the member that holds a stripe's nth strip of data. */
uint32_t hb_layout_data_slot(const struct hb_layout *layout, uint64_t stripe, uint32_t strip);

/* Returns whether these members determine all data, in every stripe. Allocates. */
bool hb_layout_survives(const struct hb_layout *layout, hb_set present);

struct hb_placement {
    const struct hb_layout *layout;
    hb_set data, parity;
    uint8_t turns[HB_MAX_GROUPS]; /* how far each group is rotated */
};

void hb_placement_init(struct hb_placement *placement, const struct hb_layout *layout,
                       uint64_t stripe);

/* These turn slots into shards, and back. They leave out slots that are past the layout. */
hb_set hb_placement_shards(const struct hb_placement *placement, hb_set slots);
hb_set hb_placement_slots(const struct hb_placement *placement, hb_set shards);
uint32_t hb_placement_shard(const struct hb_placement *placement, uint32_t slot);

/* Puts the buffers of these members into `by_shard`, in the library's order. */
void hb_placement_list(const struct hb_placement *placement, hb_set slots, uint8_t *const *by_slot,
                       uint8_t **by_shard);

/* Returns whether these members determine this stripe's data. Allocates. */
bool hb_placement_survives(const struct hb_placement *placement, hb_set present);

#endif

/* The header of an entry of the journal, and its bytes. docs/format.md has the table of fields. */
#ifndef HB_ENTRY_H
#define HB_ENTRY_H

#include <stdbool.h>

#include "base/set.h"

#define HB_ENTRY_HEADER 4096u

enum hb_entry_kind {
    HB_ENTRY_OPENING, /* the first of its epoch */
    HB_ENTRY_SHARD,   /* the member's new bytes in the band follow the header */
    HB_ENTRY_ZEROS,
};

struct hb_entry {
    enum hb_entry_kind kind;
    uint64_t journal_id, epoch;
    uint32_t position; /* within the epoch's half */
    uint64_t stripe;
    uint32_t column, len;
    hb_set members; /* that are given this entry */
};

/* The bytes that are written, and those that the entry takes up. */
static inline uint32_t hb_entry_len(const struct hb_entry *entry) {
    return HB_ENTRY_HEADER + (entry->kind == HB_ENTRY_SHARD ? entry->len : 0);
}

static inline uint32_t hb_entry_room(const struct hb_entry *entry) {
    return (hb_entry_len(entry) + HB_ENTRY_HEADER - 1) / HB_ENTRY_HEADER * HB_ENTRY_HEADER;
}

/* `bytes` is the header, which the shard follows. */
void hb_entry_encode(const struct hb_entry *entry, uint32_t slot, uint8_t *bytes);

/* Returns whether the header is whole and was written for this slot. */
bool hb_entry_decode(const uint8_t *bytes, uint32_t slot, struct hb_entry *entry);

/* Whether the shard after a header that decodes to `entry` is whole too. */
bool hb_entry_is_whole(const uint8_t *bytes, const struct hb_entry *entry);

#endif

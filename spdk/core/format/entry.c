#include "format/entry.h"

#include <string.h>

#include "base/bytes.h"
#include "base/host.h"

static const char MAGIC[8] = {'H', 'I', 'E', 'R', 'E', 'C', 'J', 'E'};

enum {
    AT_JOURNAL_ID = 8,
    AT_EPOCH = 16,
    AT_STRIPE = 24,
    AT_MEMBERS = 32,
    AT_POSITION = 40,
    AT_COLUMN = 44,
    AT_LEN = 48,
    AT_KIND = 52,
    AT_SLOT = 56,
    AT_SHARD_CHECKSUM = 60,
    AT_CHECKSUM = 64,
};

static uint32_t shard_checksum(const uint8_t *bytes, const struct hb_entry *entry) {
    return hb_checksum(bytes + HB_ENTRY_HEADER, hb_entry_len(entry) - HB_ENTRY_HEADER);
}

void hb_entry_encode(const struct hb_entry *entry, uint32_t slot, uint8_t *bytes) {
    memset(bytes, 0, HB_ENTRY_HEADER);
    memcpy(bytes, MAGIC, sizeof MAGIC);
    hb_put(bytes + AT_JOURNAL_ID, 8, entry->journal_id);
    hb_put(bytes + AT_EPOCH, 8, entry->epoch);
    hb_put(bytes + AT_STRIPE, 8, entry->stripe);
    hb_put(bytes + AT_MEMBERS, 8, entry->members);
    hb_put(bytes + AT_POSITION, 4, entry->position);
    hb_put(bytes + AT_COLUMN, 4, entry->column);
    hb_put(bytes + AT_LEN, 4, entry->len);
    hb_put(bytes + AT_KIND, 4, entry->kind);
    hb_put(bytes + AT_SLOT, 4, slot);
    hb_put(bytes + AT_SHARD_CHECKSUM, 4, shard_checksum(bytes, entry));
    hb_put(bytes + AT_CHECKSUM, 4, hb_checksum(bytes, AT_CHECKSUM));
}

bool hb_entry_decode(const uint8_t *bytes, uint32_t slot, struct hb_entry *entry) {
    if (memcmp(bytes, MAGIC, sizeof MAGIC) != 0 ||
        hb_get32(bytes + AT_CHECKSUM) != hb_checksum(bytes, AT_CHECKSUM) ||
        hb_get32(bytes + AT_SLOT) != slot || hb_get32(bytes + AT_KIND) > HB_ENTRY_ZEROS)
        return false;
    *entry = (struct hb_entry){
        .kind = hb_get32(bytes + AT_KIND),
        .journal_id = hb_get64(bytes + AT_JOURNAL_ID),
        .epoch = hb_get64(bytes + AT_EPOCH),
        .position = hb_get32(bytes + AT_POSITION),
        .stripe = hb_get64(bytes + AT_STRIPE),
        .column = hb_get32(bytes + AT_COLUMN),
        .len = hb_get32(bytes + AT_LEN),
        .members = hb_get64(bytes + AT_MEMBERS),
    };
    return true;
}

bool hb_entry_is_whole(const uint8_t *bytes, const struct hb_entry *entry) {
    return hb_get32(bytes + AT_SHARD_CHECKSUM) == shard_checksum(bytes, entry);
}

#include "format/extents.h"

#include <string.h>

/* The entries that hold a block from `first` to before `end` are those from `*from` to before the
 * result. */
static uint32_t find(const struct hb_extents *set, uint64_t first, uint64_t end, uint32_t *from) {
    uint32_t at = 0;
    while (at < set->count && set->list[at].end <= first) at++;
    for (*from = at; at < set->count && set->list[at].first < end;) at++;
    return at;
}

static bool splice(struct hb_extents *set, uint32_t from, uint32_t to,
                   const struct hb_extent *entries, uint32_t count) {
    if (set->count - (to - from) + count > HB_MAX_EXTENTS) return false;
    memmove(set->list + from + count, set->list + to, (set->count - to) * sizeof *entries);
    memcpy(set->list + from, entries, count * sizeof *entries);
    set->count += count - (to - from);
    return true;
}

bool hb_extents_meet(const struct hb_extents *set, uint64_t first, uint64_t end) {
    uint32_t from, to = find(set, first, end, &from);
    return from < to;
}

uint64_t hb_extents_blocks(const struct hb_extents *set) {
    uint64_t sum = 0;
    for (uint32_t i = 0; i < set->count; i++) sum += set->list[i].end - set->list[i].first;
    return sum;
}

bool hb_extents_add(struct hb_extents *set, uint64_t first, uint64_t end) {
    uint32_t from, to = find(set, first ? first - 1 : 0, end + 1, &from);
    if (from < to && set->list[from].first < first) first = set->list[from].first;
    if (from < to && set->list[to - 1].end > end) end = set->list[to - 1].end;
    /* The superblock has 32 bits for a length. */
    return end - first <= UINT32_MAX && splice(set, from, to, &(struct hb_extent){first, end}, 1);
}

bool hb_extents_remove(struct hb_extents *set, uint64_t first, uint64_t end) {
    struct hb_extent left[2];
    uint32_t count = 0, from, to = find(set, first, end, &from);
    if (from == to) return true;
    if (set->list[from].first < first)
        left[count++] = (struct hb_extent){set->list[from].first, first};
    if (set->list[to - 1].end > end) left[count++] = (struct hb_extent){end, set->list[to - 1].end};
    return splice(set, from, to, left, count);
}

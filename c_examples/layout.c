/* Prints what a layout costs and what it survives. docs/layouts.md explains the figures. */
#include "example.h"
#include <inttypes.h>
#include <string.h>

enum { MAX_ROWS = 8 };

static const char usage[] =
    "usage: layout [-n PATTERNS] [COUNTx]DATA,PARITY,COUPLING...\n"
    "  layout 2x6,2,1        two equal groups\n"
    "  layout 6,2,1 10,4,2   unequal groups\n"
    "  layout 12,4,0         Reed-Solomon\n"
    "A row with more than PATTERNS ways to lose its shards is sampled. The default is 20000, less past 128 shards.\n";

static hierec_group_info infos[HIEREC_MAX_GROUPS];
static size_t group_count, shard_count;
static uint8_t states[HIEREC_MAX_SHARDS];

static void bad_argument(const char *argument)
{
    fprintf(stderr, "layout: cannot understand \"%s\"\n%s", argument, usage);
    exit(2);
}

/* Reads a number that `end` must follow, and steps over both. */
static uint32_t parse_number(const char **cursor, char end, const char *argument)
{
    const size_t digits = strspn(*cursor, "0123456789");
    if (digits == 0 || digits > 9 || (*cursor)[digits] != end)
        bad_argument(argument);
    const uint32_t number = (uint32_t)strtoul(*cursor, NULL, 10);
    *cursor += digits + 1;
    return number;
}

static hierec_code *parse_layout(char **arguments)
{
    hierec_group groups[HIEREC_MAX_GROUPS];
    size_t count = 0;
    for (; *arguments; arguments++) {
        const char *cursor = *arguments;
        uint32_t copies = strchr(cursor, 'x') ? parse_number(&cursor, 'x', *arguments) : 1;
        hierec_group group;
        group.data = parse_number(&cursor, ',', *arguments);
        group.parity = parse_number(&cursor, ',', *arguments);
        group.coupling = parse_number(&cursor, '\0', *arguments);
        if (copies > HIEREC_MAX_GROUPS - count)
            check(HIEREC_ERR_TOO_MANY_GROUPS);
        while (copies--)
            groups[count++] = group;
    }
    hierec_code *code;
    check(hierec_code_new_format(groups, count, HIEREC_FORMAT_2, &code));
    return code;
}

static uint32_t min(uint32_t a, uint32_t b)
{
    return a < b ? a : b;
}

/* Damage escapes the bounds when one group passes its global bound or two pass their local ones. Returns the most
 * shards with which neither can happen, where each counts `weight`: 1 when lost, 2 when wrong. */
static uint32_t within_bounds(uint32_t weight)
{
    uint32_t most = UINT32_MAX;
    for (size_t i = 0; i < group_count; i++) {
        most = min(most, infos[i].global_bound / weight);
        for (size_t j = 0; j < i; j++)
            most = min(most, infos[i].local_bound / weight + infos[j].local_bound / weight + 1);
    }
    return most;
}

/* Within the bounds a column is still refused when group i is past its local bound and a second answer has group j
 * there instead. Two answers differ in more than a local bound's worth of places in both groups, which takes a
 * certain number of true errors in each. Returns the most errors that stay below that. */
static uint32_t errors_with_one_answer(void)
{
    uint32_t most = within_bounds(2);
    for (size_t i = 0; i < group_count; i++) {
        const uint32_t in_i = infos[i].local_bound + 1 - infos[i].local_bound / 2;
        for (size_t j = 0; j < group_count; j++) {
            const uint32_t places = infos[j].local_bound + 1, in_j = places - min(places, infos[j].global_bound / 2);
            if (j != i && in_i <= infos[i].global_bound / 2)
                most = min(most, in_i + in_j - 1);
        }
    }
    return most;
}

/* The shards read to rebuild those listed, or 0 when they cannot be rebuilt. */
static size_t repair_reads(const hierec_code *code, const uint32_t *lost, size_t lost_count)
{
    memset(states, HIEREC_SHARD_PRESENT, shard_count);
    for (size_t i = 0; i < lost_count; i++)
        states[lost[i]] = HIEREC_SHARD_REBUILD;

    hierec_plan *plan;
    const int32_t status = hierec_plan_new(code, states, NULL, shard_count, &plan);
    if (status == HIEREC_ERR_UNRECOVERABLE)
        return 0;
    check(status);

    const uint32_t *reads;
    size_t count;
    check(hierec_plan_reads(plan, &reads, &count));
    hierec_plan_free(plan);
    return count;
}

/* The ways to choose `count` shards, or limit + 1 when there are more. */
static uint64_t pattern_count(size_t count, uint64_t limit)
{
    uint64_t ways = 1;
    for (size_t i = 1; i <= count; i++)
        if ((ways = ways * (shard_count - count + i) / i) > limit)
            return limit + 1;
    return ways;
}

/* Steps an ascending list of shards below `end` to the next such list. Returns 0 after the last. */
static int next_pattern(uint32_t *lost, size_t count, size_t end)
{
    size_t i = count - 1;
    while (i > 0 && lost[i] == end - count + i)
        i--;
    for (lost[i++]++; i < count; i++)
        lost[i] = lost[i - 1] + 1;
    return lost[count - 1] < end;
}

/* Moves `count` random members of a list of all shards to its front. */
static void random_pattern(uint32_t *all, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        const size_t pick = i + ((uint64_t)next_random() * (shard_count - i) >> 32);
        const uint32_t shard = all[pick];
        all[pick] = all[i];
        all[i] = shard;
    }
}

struct survival {
    uint64_t survived, tries;
    int exact;
};

/* Tries every way to lose `count` shards, or `limit` random ones when there are more. */
static struct survival survival(const hierec_code *code, size_t count, uint64_t limit)
{
    static uint32_t lost[HIEREC_MAX_SHARDS];
    for (uint32_t i = 0; i < shard_count; i++)
        lost[i] = i;

    const uint64_t ways = pattern_count(count, limit), tries = ways > limit ? limit : ways;
    uint64_t survived = 0;
    for (uint64_t i = 0; i < tries; i++) {
        if (ways > limit)
            random_pattern(lost, count);
        else if (i > 0)
            next_pattern(lost, count, shard_count);
        survived += repair_reads(code, lost, count) > 0;
    }
    return (struct survival){ survived, tries, ways <= limit };
}

static void print_survival(size_t count, struct survival row)
{
    /* Rounded down, so that 100% means every pattern tried. */
    printf("  %3zu lost  %6.2f%%  %" PRIu64 " of %" PRIu64 ", %s\n", count, row.survived * 10000 / row.tries / 100.0,
           row.survived, row.tries, row.exact ? "exact" : "sampled");
}

/* Whether `lost`, which has `taken` shards, is survived however it is filled up to `count` from group `first` on. A group
 * within its local bound mends itself, so only patterns with no loss or more than that in each group need trying. Each
 * try spends one of `*budget`, and when that runs out the answer is no. */
static int all_survive(const hierec_code *code, uint32_t *lost, size_t taken, size_t count, size_t first, uint64_t *budget)
{
    if (taken == count)
        return repair_reads(code, lost, count) > 0;
    for (size_t g = first; g < group_count; g++) {
        const uint32_t start = infos[g].first_shard, end = start + infos[g].group.data + infos[g].group.parity;
        /* The last group has to take all that is left. */
        const size_t least = infos[g].local_bound + 1, left = count - taken;
        for (size_t here = left; here >= least && (here == left || g + 1 < group_count); here--) {
            for (uint32_t i = 0; i < here; i++)
                lost[taken + i] = start + i;
            for (int more = start + here <= end; more; more = next_pattern(lost + taken, here, end))
                if ((*budget)-- == 0 || !all_survive(code, lost, taken + here, count, g + 1, budget))
                    return 0;
        }
    }
    return 1;
}

/* The bounds promise some losses. Trying the patterns that escape them may prove more. */
static uint32_t losses_always_survived(const hierec_code *code, uint64_t limit)
{
    static uint32_t lost[HIEREC_MAX_SHARDS];
    uint32_t losses = within_bounds(1);
    for (uint64_t budget = 10 * limit; all_survive(code, lost, 0, losses + 1, 0, &budget);)
        losses++;
    return losses;
}

/* Prints one row for each run of equal groups. */
static void print_groups(const hierec_code *code)
{
    printf("groups   data  parity  coupling  local bound  global bound  reads to repair one shard\n");
    for (size_t first = 0, end; first < group_count; first = end) {
        const hierec_group_info *info = &infos[first];
        for (end = first; end < group_count && !memcmp(&infos[end].group, &info->group, sizeof info->group);)
            end++;
        printf("%6zu %6" PRIu32 " %7" PRIu32 " %9" PRIu32 " %12" PRIu32 " %13" PRIu32 "  %zu\n", end - first,
               info->group.data, info->group.parity, info->group.coupling, info->local_bound, info->global_bound,
               repair_reads(code, &info->first_shard, 1));
    }
}

int main(int argc, char **argv)
{
    char **arguments = argv + 1;
    uint32_t limit = 0;
    if (argc > 2 && strcmp(argv[1], "-n") == 0) {
        const char *cursor = argv[2];
        if ((limit = parse_number(&cursor, '\0', argv[2])) == 0)
            bad_argument(argv[2]);
        arguments += 2;
    }
    if (argc < 2 || !*arguments) {
        fputs(usage, stderr);
        return 2;
    }

    hierec_code *code = parse_layout(arguments);
    group_count = hierec_code_group_count(code);
    shard_count = hierec_code_shard_count(code);
    if (limit == 0) /* a pattern takes longer in a wide stripe */
        limit = min(20000, 20000 * 128 * 128 / (shard_count * shard_count));
    size_t parity = 0;
    for (size_t i = 0; i < group_count; i++) {
        infos[i].size = sizeof infos[i];
        check(hierec_code_group_info(code, i, &infos[i]));
        parity += infos[i].group.parity;
    }

    printf("%zu data + %zu parity shards, overhead %.1f%%\n\n", shard_count - parity, parity,
           100.0 * parity / (shard_count - parity));
    print_groups(code);

    const uint32_t losses = losses_always_survived(code, limit), errors = errors_with_one_answer();
    printf("\nAlways survived, in any shards:\n");
    printf("  lost shards                  %" PRIu32 "\n", losses);
    printf("  wrong bytes in each column   %" PRIu32, errors);
    if (within_bounds(2) > errors)
        printf(" (%" PRIu32 " unless two groups both explain the column)", within_bounds(2));
    printf("\n  sectors of random garbage    %" PRIu32 "\n", losses - 1);

    printf("\nLarger losses survived:\n");
    const size_t span = parity - losses, rows = min(span, MAX_ROWS);
    for (size_t row = 0; row < rows; row++) {
        const size_t count = losses + 1 + (row > 0 ? row * (span - 1) / (rows - 1) : 0);
        print_survival(count, survival(code, count, limit));
    }
    printf("  %3zu lost or more: none\n", parity + 1);

    hierec_code_free(code);
    return 0;
}

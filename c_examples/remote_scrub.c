/* A scrub across machines that moves only signatures. Each shard of a SeaweedFS-like 10+4 stripe lives in a process of its
 * own. They send 256 bytes each, which name the bad shard. Its rebuild then travels from node to node, and each adds its
 * share. main() makes the stripe and damages it for them to work on. */
#define _POSIX_C_SOURCE 200809L
#include "example.h"
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

enum { DATA = 10, SHARDS = 14, LEN = 256 * 1024, DAMAGED = 6 };

/* A node answers SIGN with its signature, and REBUILD with the bytes that it has sent to rebuild shard `lost`. */
struct request {
    enum { SIGN, REBUILD } kind;
    uint32_t lost;
};

static hierec_code *code;
static int control[SHARDS];  /* the scrubber's socket to each node */
static int inbox[SHARDS][2]; /* each node's pipe for partial sums */

static void send_all(int to, const void *bytes, size_t len)
{
    for (ssize_t done; len > 0; len -= (size_t)done, bytes = (const char *)bytes + done)
        require((done = write(to, bytes, len)) > 0, "cannot send");
}

/* Returns 0 if the other side has closed. */
static int receive_all(int from, void *bytes, size_t len)
{
    for (ssize_t done; len > 0; len -= (size_t)done, bytes = (char *)bytes + done)
        if ((done = read(from, bytes, len)) <= 0)
            return 0;
    return 1;
}

/* Every node makes the same plan. The sum starts at the first shard that it reads, and ends at the lost one. Returns the
 * bytes that this node has sent. */
static uint64_t take_part_in_rebuild(uint32_t self, uint8_t *shard, uint32_t lost)
{
    static uint8_t sum[LEN];
    uint8_t states[SHARDS] = { HIEREC_SHARD_PRESENT }, *outputs[SHARDS] = { NULL };
    states[lost] = HIEREC_SHARD_REBUILD;
    outputs[lost] = sum;

    hierec_plan *plan;
    const uint32_t *reads;
    size_t count;
    uint64_t sent = 0;
    check(hierec_plan_new(code, states, NULL, SHARDS, &plan));
    check(hierec_plan_reads(plan, &reads, &count));
    for (size_t i = 0; i < count; i++) {
        if (reads[i] != self)
            continue;
        if (i == 0)
            memset(sum, 0, LEN);
        else
            require(receive_all(inbox[self][0], sum, LEN), "no sum arrived");
        check(hierec_plan_add_share(plan, self, shard, outputs, SHARDS, LEN));
        send_all(inbox[i + 1 < count ? reads[i + 1] : lost][1], sum, LEN);
        sent += LEN;
    }
    if (self == lost)
        require(receive_all(inbox[self][0], shard, LEN), "no shard arrived");
    hierec_plan_free(plan);
    return sent;
}

static void serve(int scrubber, uint32_t self, uint8_t *shard)
{
    struct request request;
    while (receive_all(scrubber, &request, sizeof request)) {
        if (request.kind == SIGN) {
            uint8_t signature[HIEREC_SIGNATURE_LEN] = { 0 };
            check(hierec_sign(signature, shard, LEN));
            send_all(scrubber, signature, sizeof signature);
        } else {
            const uint64_t sent = take_part_in_rebuild(self, shard, request.lost);
            send_all(scrubber, &sent, sizeof sent);
        }
    }
}

/* Sends every node the request, and collects an answer of `len` bytes from each. */
static void ask_all(struct request request, void *answers, size_t len)
{
    for (size_t i = 0; i < SHARDS; i++)
        send_all(control[i], &request, sizeof request);
    for (size_t i = 0; i < SHARDS; i++)
        require(receive_all(control[i], (char *)answers + i * len, len), "a node has gone");
}

static uint32_t scrub(uint8_t *suspects)
{
    uint8_t signatures[SHARDS * HIEREC_SIGNATURE_LEN];
    uint32_t verdict;
    ask_all((struct request){ SIGN, 0 }, signatures, HIEREC_SIGNATURE_LEN);
    check(hierec_locate(code, signatures, SHARDS, NULL, NULL, &verdict, suspects));
    printf("scrub: moved %zu bytes, where reading everything moves %d\n", sizeof signatures, SHARDS * LEN);
    return verdict;
}

static void rebuild(uint32_t lost)
{
    uint64_t sent[SHARDS], total = 0;
    ask_all((struct request){ REBUILD, lost }, sent, sizeof sent[0]);
    for (size_t i = 0; i < SHARDS; i++)
        total += sent[i];
    printf("rebuild: moved %llu bytes, at most %d into any node\n", (unsigned long long)total, LEN);
}

static void start_nodes(uint8_t *const *shards)
{
    for (size_t i = 0; i < SHARDS; i++)
        require(pipe(inbox[i]) == 0, "cannot make a pipe");
    for (uint32_t i = 0; i < SHARDS; i++) {
        int pair[2];
        require(socketpair(AF_UNIX, SOCK_STREAM, 0, pair) == 0, "cannot make a socket");
        control[i] = pair[0];
        const pid_t child = fork();
        require(child >= 0, "cannot start a node");
        if (child == 0) {
            for (size_t other = 0; other <= i; other++)
                close(control[other]);
            serve(pair[1], i, shards[i]);
            hierec_code_free(code);
            exit(0);
        }
        close(pair[1]);
    }
}

static void stop_nodes(void)
{
    for (size_t i = 0; i < SHARDS; i++)
        close(control[i]);
    for (int status; wait(&status) > 0;)
        require(status == 0, "a node has failed");
}

int main(void)
{
    static uint8_t stripe[SHARDS][LEN];
    uint8_t *shards[SHARDS], suspects[SHARDS];
    check(hierec_code_new_compatible("backblaze", DATA, SHARDS - DATA, &code));
    for (size_t i = 0; i < SHARDS; i++)
        fill_random(shards[i] = stripe[i], LEN);
    check(hierec_encode(code, shards, SHARDS, LEN));
    fill_random(stripe[DAMAGED] + 100000, 4096);
    start_nodes(shards);

    require(scrub(suspects) == HIEREC_VERDICT_SUSPECTS, "the damage was not located");
    for (uint32_t i = 0; i < SHARDS; i++)
        require(suspects[i] == (i == DAMAGED), "another shard was named");
    const uint32_t suspect = (uint32_t)((uint8_t *)memchr(suspects, 1, SHARDS) - suspects);
    printf("suspect: shard %u\n", (unsigned)suspect);
    rebuild(suspect);
    require(scrub(suspects) == HIEREC_VERDICT_CLEAN, "the stripe is still damaged");
    puts("clean");

    stop_nodes();
    hierec_code_free(code);
    return 0;
}

/* An attached program's packets: cut up as they leave the device, joined, and answered with ICMP.
 * The input is the device's header and then the packet. */
#include "common/base/memory.h"
#include "routerd/services/ip/icmp.h"
#include "routerd/services/ip/offload.h"
#include "tests/fuzz/fuzz.h"

static void count_written(void *owner, const struct virtio_net_hdr *work, const uint8_t *bytes,
                          size_t length, size_t count)
{
    (void)work, (void)bytes, (void)length;
    *(size_t *)owner += count;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct joiner joiner = {.write = count_written};
    struct prefix from = ip_from_number(1);
    uint8_t error[ICMP_ERROR_MAX];
    struct virtio_net_hdr work;
    struct splitter splitter;
    size_t taken = 0, written = 0;

    if (size <= sizeof work)
        return 0;
    memcpy(&work, data, sizeof work);
    size -= sizeof work;
    uint8_t *bytes = memcpy(allocate(size, 1), data + sizeof work, size);
    joiner.owner = &written;
    if (splitter_begin(&splitter, &work, bytes, size)) {
        inner_packet_flow(&splitter.packet);
        icmp_write_error(&splitter.packet, ICMP_EXPIRED, &from, 1, error);
        uint8_t *reply = allocate(size, 1);
        icmp_write_echo_reply(&splitter.packet, reply);
        free(reply);
        for (size_t length; (length = splitter_next_length(&splitter)); taken++) {
            uint8_t *segment = allocate(length, 1);
            splitter_take(&splitter, segment);
            ttl_lower(segment, length);
            joiner_add(&joiner, segment, length);
            free(segment);
        }
    }
    joiner_flush(&joiner);
    joiner.owner = NULL;
    require(written == taken, "segments were lost or repeated", "");
    free(bytes);
    return 0;
}

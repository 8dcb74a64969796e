#include "routerd/forwarding/packet.h"

#include "routerd/router.h"

void packet_receive(struct neighbor *from, uint8_t *bytes, size_t length)
{
    (void)bytes, (void)length;
    report_malformed(from, "packet");
}

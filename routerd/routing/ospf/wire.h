/* OSPF's packets and LSAs (RFC 2328, appendix A) as offsets, and its constants (appendix B). */
#pragma once

#define ALL_SPF_ROUTERS ((uint32_t)0xe0000005) /* 224.0.0.5 */

enum ospf_type { OSPF_HELLO = 1, OSPF_DESCRIPTION, OSPF_REQUEST, OSPF_UPDATE, OSPF_ACK };

enum {
    /* A.3.1 */
    OSPF_VERSION = 2,
    OSPF_AT_TYPE = 1,
    OSPF_AT_LENGTH = 2,
    OSPF_AT_ROUTER = 4,
    OSPF_AT_AREA = 8,
    OSPF_AT_CHECKSUM = 12,
    OSPF_AT_AUTH_TYPE = 14,
    OSPF_AT_AUTH = 16,
    OSPF_HEADER = 24,
    OSPF_OPTION_E = 0x02,

    /* The rest count from the end of that header. A.3.2: */
    HELLO_AT_INTERVAL = 4,
    HELLO_AT_OPTIONS = 6,
    HELLO_AT_PRIORITY = 7,
    HELLO_AT_DEAD = 8,
    HELLO_FIXED = 20,

    /* A.3.3 */
    DD_AT_OPTIONS = 2,
    DD_AT_FLAGS = 3,
    DD_AT_SEQUENCE = 4,
    DD_FIXED = 8,
    DD_MASTER = 1,
    DD_MORE = 2,
    DD_INIT = 4,

    /* A.3.4 and A.3.5 */
    REQUEST_ENTRY = 12,
    UPDATE_FIXED = 4,
};

enum ospf_lsa_type { LSA_ROUTER = 1, LSA_NETWORK, LSA_SUMMARY, LSA_ASBR_SUMMARY, LSA_EXTERNAL };

enum {
    /* A.4.1 */
    LSA_AT_OPTIONS = 2,
    LSA_AT_TYPE = 3,
    LSA_AT_ID = 4,
    LSA_AT_ORIGIN = 8,
    LSA_AT_SEQUENCE = 12,
    LSA_AT_CHECKSUM = 16,
    LSA_AT_LENGTH = 18,
    LSA_HEADER = 20,

    /* A.4.2 */
    ROUTER_AT_FLAGS = 20,
    ROUTER_AT_COUNT = 22,
    ROUTER_FIXED = 24,
    ROUTER_FLAG_B = 0x01,
    ROUTER_FLAG_E = 0x02,
    ROUTER_LINK = 12,
    LINK_AT_DATA = 4,
    LINK_AT_TYPE = 8,
    LINK_AT_TOS_COUNT = 9,
    LINK_AT_METRIC = 10,
    LINK_POINT_TO_POINT = 1,
    LINK_TRANSIT = 2,
    LINK_STUB = 3,
    LINK_VIRTUAL = 4,

    /* A.4.3 to A.4.5 */
    LSA_AT_MASK = 20,
    NETWORK_AT_ROUTERS = 24,
    LSA_AT_METRIC = 24,
    EXTERNAL_AT_FORWARDING = 28,
    EXTERNAL_FIXED = 36,
    EXTERNAL_TYPE_2 = 0x80,
    LS_INFINITY = 0xffffff,

    /* In seconds */
    MAX_AGE = 3600,
    MAX_AGE_DIFF = 900,
    INF_TRANS_DELAY = 1,
};

#define INITIAL_SEQUENCE (INT32_MIN + 1)
#define MAX_SEQUENCE INT32_MAX
#define MIN_LS_ARRIVAL SECOND

/* The RFC forgets a flush once all have acknowledged it (14), and does not keep one of an unknown
 * LSA at all (13, step 4). A live copy that the flush has overtaken would then pass for news, and
 * stay for an hour, since it is not flooded back. So, like FRR, we let a flush linger. */
#define FLUSH_LINGERS (20 * SECOND)

/* The RFC has 5 s. Like today's routers we wait only as long as the receivers insist on. */
#define MIN_LS_INTERVAL (MIN_LS_ARRIVAL + 100 * MILLISECOND)

#include "ctl/topology/decode.h"
#include "ctl/topology/read_options.h"

#include <bzlib.h>
#include <zlib.h>

enum { CHUNK_BYTES = 1 << 14, GZIP_WINDOW = 16 + MAX_WBITS };

static bool is_gzip(const char *bytes, size_t length)
{
    return length >= 2 && memcmp(bytes, "\x1f\x8b", 2) == 0;
}

/* "BZh", the block size, then the mark of a block or of the end: a name may start with BZh too. */
bool is_packed(const char *bytes, size_t length)
{
    return is_gzip(bytes, length) ||
           (length >= 8 && memcmp(bytes, "BZh", 3) == 0 &&
            (memcmp(bytes + 4, "1AY&", 4) == 0 || memcmp(bytes + 4, "\x17rE8", 4) == 0));
}

/* Each unpacks one stream, lowers `length` by what it took, and is true if the stream ended. */
static bool unpack_gzip(const char *bytes, size_t *length, struct buffer *plain)
{
    z_stream stream = {.next_in = (Bytef *)bytes, .avail_in = (uInt)*length};
    int status = inflateInit2(&stream, GZIP_WINDOW);

    while (status == Z_OK && plain->length <= TOPOLOGY_BYTES_MAX) {
        Bytef chunk[CHUNK_BYTES];
        stream.next_out = chunk;
        stream.avail_out = sizeof chunk;
        status = inflate(&stream, Z_NO_FLUSH);
        buffer_add(plain, chunk, sizeof chunk - stream.avail_out);
    }
    *length = stream.avail_in;
    inflateEnd(&stream);
    return status == Z_STREAM_END;
}

static bool unpack_bzip2(const char *bytes, size_t *length, struct buffer *plain)
{
    bz_stream stream = {.next_in = (char *)bytes, .avail_in = (unsigned)*length};
    int status = BZ2_bzDecompressInit(&stream, 0, 0);

    while (status == BZ_OK && !stream.avail_out && plain->length <= TOPOLOGY_BYTES_MAX) {
        char chunk[CHUNK_BYTES];
        stream.next_out = chunk;
        stream.avail_out = sizeof chunk;
        status = BZ2_bzDecompress(&stream);
        buffer_add(plain, chunk, sizeof chunk - stream.avail_out);
    }
    *length = stream.avail_in;
    BZ2_bzDecompressEnd(&stream);
    return status == BZ_STREAM_END;
}

/* Parallel packers write several streams in a row. */
bool unpack(const char *bytes, size_t length, struct buffer *plain, struct error *error)
{
    bool gzip = is_gzip(bytes, length), whole = true;

    for (size_t left = length; whole && left && plain->length <= TOPOLOGY_BYTES_MAX;)
        whole = (gzip ? unpack_gzip : unpack_bzip2)(bytes + length - left, &left, plain);
    if (!topology_size_check(plain->length, error))
        return fail_at(error, "once unpacked");
    return whole || fail(error, "the %s data is damaged or cut off", gzip ? "gzip" : "bzip2");
}

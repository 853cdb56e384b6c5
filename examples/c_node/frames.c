#include "frames.h"

#include <string.h>

#include "port.h"

enum { HEADER_BYTES = 3, CRC_BYTES = 4, MAX_DIGITS = 252 };
static const char DIGITS[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

typedef char double_must_be_binary64[sizeof(double) == sizeof(uint64_t) ? 1 : -1];

uint64_t get_integer(const uint8_t *bytes, size_t size)
{
    uint64_t value = 0;
    while (size--)
        value = value << 8 | bytes[size];
    return value;
}

double get_double(const uint8_t *bytes)
{
    uint64_t pattern = get_integer(bytes, 8);
    double value;
    memcpy(&value, &pattern, sizeof value);
    return value;
}

void add_integer(Body *body, uint64_t value, size_t size)
{
    for (; size--; value >>= 8)
        body->bytes[body->size++] = (uint8_t)value;
}

void add_double(Body *body, double value)
{
    uint64_t pattern;
    memcpy(&pattern, &value, sizeof pattern);
    add_integer(body, pattern, 8);
}

static uint32_t crc32(const Body *body)
{
    uint32_t crc = 0xFFFFFFFF;
    for (size_t at = 0; at < body->size; at++) {
        crc ^= body->bytes[at];
        for (int bit = 0; bit < 8; bit++)
            crc = crc & 1 ? crc >> 1 ^ 0xEDB88320 : crc >> 1;
    }
    return ~crc;
}

static bool decode(const char *text, size_t length, Body *body)
{
    uint32_t pending = 0;
    int pending_bits = 0;
    body->size = 0;
    for (size_t at = 0; at < length && text[at] != '='; at++) {
        const char *digit = memchr(DIGITS, text[at], 64);
        if (!digit)
            return false;
        pending = pending << 6 | (uint32_t)(digit - DIGITS);
        if ((pending_bits += 6) >= 8) {
            pending_bits -= 8;
            add_integer(body, pending >> pending_bits, 1);
        }
    }
    if (body->size < HEADER_BYTES + CRC_BYTES)
        return false;
    body->size -= CRC_BYTES;
    return crc32(body) == get_integer(body->bytes + body->size, CRC_BYTES);
}

bool receive_request(Body *request)
{
    char text[MAX_DIGITS];
    size_t length = 0;
    bool in_frame = false;
    for (int byte; (byte = port_get()) >= 0;) {
        if (byte == '#') {
            in_frame = true;
            length = 0;
        } else if (byte == '\n') {
            if (in_frame && decode(text, length, request))
                return true;
            in_frame = false;
        } else if (length == MAX_DIGITS) {
            in_frame = false;
        } else if (byte != '\r') {
            text[length++] = (char)byte;
        }
    }
    return false;
}

void send_reply(Body reply)
{
    char line[1 + MAX_DIGITS + 1] = "$";
    size_t length = 1;
    add_integer(&reply, crc32(&reply), CRC_BYTES);
    for (size_t at = 0; at < reply.size; at += 3) {
        size_t left = reply.size - at;
        uint32_t group = 0;
        for (size_t i = 0; i < 3; i++)
            group = group << 8 | (i < left ? reply.bytes[at + i] : 0u);
        for (size_t i = 0; i < 4; i++)
            line[length++] = i <= left ? DIGITS[group >> (18 - 6 * i) & 63] : '=';
    }
    line[length++] = '\n';
    port_put(line, length);
}

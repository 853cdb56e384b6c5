/* Bodies to and from lines on the port: a mark, base64 of the body and its CRC, and LF. */
#ifndef FRAMES_H
#define FRAMES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A kind, a sequence number and a payload. The room is what a 256-byte line holds. */
typedef struct {
    uint8_t bytes[189];
    size_t size;
} Body;

/* Waits for a sound request, and skips all else. Returns false if none will ever come. */
bool receive_request(Body *request);
void send_reply(Body reply);

/* Little-endian numbers, whatever the processor's own order. */
uint64_t get_integer(const uint8_t *bytes, size_t size);
double get_double(const uint8_t *bytes);
void add_integer(Body *body, uint64_t value, size_t size);
void add_double(Body *body, double value);

#endif

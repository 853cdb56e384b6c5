/* Carries out each request once and in order, as docs/protocol.md says. */
#include <math.h>
#include <string.h>

#include "frames.h"
#include "glo.h"
#include "port.h"

/* Implementation, its version, platform, float bits, firmware version and firmware hash. */
#define IDENTITY "c 99 portable 64 1.0 example "
#define FEATURES " glo,users,query,solve,reboot"

/* With a window of 1 there is one reply to remember, and the host waits while the node works. */
enum { VERSION = 1, WINDOW = 1, RING_BYTES = 256 };
enum { REFUSED = 1, NO_JOB = 2 };

static uint8_t upload[128];
static size_t upload_bytes;
static Glo glo;
static bool has_job;

/* A reply of this kind, with room for its sequence number. */
static Body reply_of(char kind)
{
    return (Body){{(uint8_t)kind}, 3};
}

static void add_text(Body *reply, const char *text)
{
    while (*text)
        add_integer(reply, (uint8_t)*text++, 1);
}

static Body error(uint8_t code, const char *text)
{
    Body reply = reply_of('e');
    add_integer(&reply, code, 1);
    add_text(&reply, text);
    return reply;
}

static Body welcome(uint32_t session, uint32_t boot_id)
{
    Body reply = reply_of('h');
    add_integer(&reply, VERSION, 1);
    add_integer(&reply, session, 4);
    add_integer(&reply, WINDOW, 1);
    add_integer(&reply, RING_BYTES, 2);
    add_text(&reply, IDENTITY);
    for (int shift = 28; shift >= 0; shift -= 4)
        add_integer(&reply, (uint8_t)"0123456789abcdef"[boot_id >> shift & 15], 1);
    add_text(&reply, FEATURES);
    return reply;
}

static Body take_upload(size_t offset, const uint8_t *chunk, size_t size)
{
    if (offset > upload_bytes || offset + size > sizeof upload)
        return error(REFUSED, "the job has a hole, or is too large");
    memcpy(upload + offset, chunk, size);
    upload_bytes = offset + size;
    return reply_of('k');
}

static bool is_positive(double value)
{
    return isfinite(value) && value > 0;
}

static Body start(void)
{
    size_t size = upload_bytes;
    upload_bytes = 0;
    has_job = false;
    /* No circuit power, no cap, no capacity and no modes. */
    if (size < 65 || get_double(upload + 28) != 0 || get_double(upload + 36) != HUGE_VAL ||
        get_double(upload + 44) != HUGE_VAL || upload[60] || memcmp(upload + 61, "glo\n", 4))
        return error(REFUSED, "this node runs only glo, in the ideal model");
    glo = (Glo){
        .bits_left = get_double(upload),
        .bandwidth_hz = get_double(upload + 8),
        .gain_per_w = get_double(upload + 16),
        .users = (double)get_integer(upload + 24, 4),
    };
    has_job = is_positive(glo.bits_left) && is_positive(glo.bandwidth_hz) &&
              is_positive(glo.gain_per_w) && is_positive(glo.users);
    return has_job ? reply_of('k') : error(REFUSED, "the job's sizes must be above zero");
}

static Body decision(void)
{
    bool sending = glo.power_w > 0;
    Body reply = reply_of(glo.done ? 'd' : sending ? 'f' : 'p');
    if (glo.done) {
        add_double(&reply, glo.duration_s);
        return reply;
    }
    add_double(&reply, glo.power_w);
    add_double(&reply, glo.duration_s);
    add_integer(&reply, sending, 1); /* mode 1 is on, and mode 0 is sleep */
    add_double(&reply, sending);     /* its share of the time */
    add_integer(&reply, 0, 1);       /* the mode for the rest */
    return reply;
}

static Body arrive(double gap_s, double energy_j)
{
    if (!has_job)
        return error(NO_JOB, "there is no job");
    if (!(isfinite(gap_s) && gap_s >= 0 && isfinite(energy_j) && energy_j >= 0))
        return error(REFUSED, "time and energy must be finite and not negative");
    glo_arrive(&glo, gap_s, energy_j);
    return decision();
}

static Body run_out(void)
{
    if (!has_job)
        return error(NO_JOB, "there is no job");
    glo_run_out(&glo);
    return glo.done ? decision() : reply_of('k');
}

static Body status(void)
{
    Body reply = reply_of('q');
    add_double(&reply, has_job ? glo.stored_j : 0);
    add_double(&reply, has_job ? glo.bits_left : 0);
    add_integer(&reply, UINT32_MAX, 4); /* -1: there is no heap */
    return reply;
}

static Body solve(double surplus)
{
    if (!(surplus >= 0 && surplus < 1e30))
        return error(REFUSED, "the surplus must be from 0 to 1e30");
    Body reply = reply_of('s');
    add_double(&reply, glo_snr(surplus));
    return reply;
}

static Body carry_out(uint8_t kind, const uint8_t *payload, size_t size)
{
    if (kind == 'U' && size >= 2)
        return take_upload((size_t)get_integer(payload, 2), payload + 2, size - 2);
    if (kind == 'J')
        return start();
    if (kind == 'A' && size >= 16)
        return arrive(get_double(payload), get_double(payload + 8));
    if (kind == 'F')
        return run_out();
    if (kind == 'Q')
        return status();
    if (kind == 'S' && size >= 8)
        return solve(get_double(payload));
    if (kind == 'B')
        return reply_of('k');
    return error(REFUSED, "the request is unknown, or cut short");
}

void serve(uint32_t boot_id)
{
    Body request, reply, last_reply = {{0}, 0};
    bool has_session = false, rebooting = false;
    uint32_t session = 0;
    uint16_t expected = 0;
    while (!rebooting && receive_request(&request)) {
        uint8_t kind = request.bytes[0];
        uint16_t sequence = (uint16_t)get_integer(request.bytes + 1, 2);
        if (kind == 'H' && request.size >= 8) {
            uint32_t offered = (uint32_t)get_integer(request.bytes + 4, 4);
            if (!has_session || offered != session) {
                has_session = true;
                session = offered;
                expected = sequence; /* A hello uses up no number. */
                last_reply.size = 0;
                has_job = false;
            }
            reply = welcome(session, boot_id);
        } else if (kind == 'H' || !has_session) {
            reply = reply_of('x');
        } else if (sequence == expected) {
            reply = last_reply = carry_out(kind, request.bytes + 3, request.size - 3);
            rebooting = kind == 'B';
            expected++;
        } else if (last_reply.size && (uint16_t)(sequence + 1) == expected) {
            reply = last_reply;
        } else {
            reply = reply_of('n');
        }
        memcpy(reply.bytes + 1, request.bytes + 1, 2);
        send_reply(reply);
    }
}

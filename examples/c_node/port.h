/* All that the node needs from its platform. desktop.c is one such platform. */
#ifndef PORT_H
#define PORT_H

#include <stddef.h>
#include <stdint.h>

/* Waits for the host's next byte. Returns -1 if none will ever come. */
int port_get(void);

/* Sends these bytes now. */
void port_put(const char *bytes, size_t count);

/* Call this from main, with a number that differs at each boot. It returns once the host has
   asked for a reboot, or has gone: reset the chip then. */
void serve(uint32_t boot_id);

#endif

/* The node as a desktop program, for `--target exec:PATH`. Replace this file to use a UART. */
#include <stdio.h>
#include <time.h>

#ifdef _WIN32
#include <fcntl.h>
#include <io.h>
#include <process.h>
#define getpid _getpid
#else
#include <unistd.h>
#endif

#include "port.h"

int port_get(void)
{
    int byte = getchar();
    return byte == EOF ? -1 : byte;
}

void port_put(const char *bytes, size_t count)
{
    fwrite(bytes, 1, count, stdout);
    fflush(stdout);
}

int main(void)
{
#ifdef _WIN32
    _setmode(_fileno(stdin), _O_BINARY); /* or a 0x1A in the noise would end the input */
#endif
    serve(((uint32_t)time(NULL) << 16) ^ (uint32_t)getpid());
    return 0;
}

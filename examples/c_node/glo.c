#include "glo.h"

#include <math.h>

#define LN_2 0.69314718055994530942
/* The power's relative error. The checker's --tolerance must cover it. */
#define ACCURACY 1e-6

double glo_snr(double surplus)
{
    double low = 0, high = 1;
    if (!(surplus > 0))
        return 0;
    while (high / log1p(high) <= 1 + surplus)
        high *= 2;
    for (int step = 0; step < 128 && high - low > ACCURACY * low; step++) {
        double middle = (low + high) / 2;
        if (middle / log1p(middle) <= 1 + surplus)
            low = middle;
        else
            high = middle;
    }
    return low; /* At the high end, the store would empty before the last bit. */
}

static double rate_bps(const Glo *glo)
{
    double snr = glo->users * glo->gain_per_w * glo->power_w;
    return glo->bandwidth_hz / glo->users * log1p(snr) / LN_2;
}

static void follow_plan(Glo *glo, double elapsed_s)
{
    if (glo->done || glo->power_w == 0)
        return;
    double active_s = fmin(elapsed_s, glo->duration_s);
    glo->stored_j = fmax(0, glo->stored_j - glo->power_w * active_s);
    glo->bits_left = rate_bps(glo) * (glo->duration_s - active_s);
    glo->done = elapsed_s >= glo->duration_s;
}

void glo_arrive(Glo *glo, double gap_s, double energy_j)
{
    follow_plan(glo, gap_s);
    if (glo->done)
        return;
    glo->stored_j += energy_j;
    double needed_j = glo->bits_left * LN_2 / (glo->bandwidth_hz * glo->gain_per_w);
    glo->power_w = glo_snr(glo->stored_j / needed_j - 1) / (glo->users * glo->gain_per_w);
    glo->duration_s = glo->power_w > 0 ? glo->bits_left / rate_bps(glo) : 0;
}

void glo_run_out(Glo *glo)
{
    follow_plan(glo, glo->duration_s);
}

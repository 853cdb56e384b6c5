/* One job under GLO, in the ideal model. It does no I/O and reads no clock. */
#ifndef GLO_H
#define GLO_H

#include <stdbool.h>

typedef struct {
    /* The job. Set these, and zero the rest. */
    double bits_left, bandwidth_hz, gain_per_w, users;
    double stored_j;
    /* The plan, which either ends the job or waits at 0 W. Once done, it is the last one. */
    double power_w, duration_s;
    bool done;
} Glo;

/* The SNR x for which x / ln(1 + x) = 1 + surplus, or 0 if there is none. */
double glo_snr(double surplus);

/* gap_s after the last arrival, energy_j arrives. Plans anew, unless the job has ended. */
void glo_arrive(Glo *glo, double gap_s, double energy_j);

/* No more energy will come: follows the plan to its end. */
void glo_run_out(Glo *glo);

#endif

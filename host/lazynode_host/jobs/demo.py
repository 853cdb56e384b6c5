"""The demo: a week of real spring sunlight on a small panel, and a long narrowband link."""

from importlib.resources import files

import numpy as np

from lazynode_host.basics.arrivals import Arrivals
from lazynode_host.basics.model import Model
from lazynode_host.jobs.job import Job
from lazynode_host.jobs.policy import Policy
from lazynode_host.jobs.task import Task

PANEL_M2 = 4e-4
PANEL_EFFICIENCY = 0.15
BANDWIDTH_HZ = 12.5e3
PATH_LOSS_DB = 140.0
NOISE_FIGURE_DB = 6.0
AMPLIFIER_EFFICIENCY = 0.3
# A day of 16 kHz sound from an acoustic recorder, compressed to about 5.5 kbit/s.
PAYLOAD_BITS = 60e6 * 8

_THERMAL_NOISE_W_PER_HZ = 1.380649e-23 * 290

STORY = (
    f"A recorder with a {PANEL_M2 * 1e4:g} cm2 panel at {PANEL_EFFICIENCY:.0%} sends "
    f"{PAYLOAD_BITS / 8e6:g} MB over a {BANDWIDTH_HZ / 1e3:g} kHz link with {PATH_LOSS_DB:g} dB "
    "of path loss.\nThe sunlight is Greensboro's, 7-13 April 1980, from NREL's TMY3 data."
)


def demo_task(policy: Policy = Policy()) -> Task:
    table = files("lazynode_host.jobs").joinpath("greensboro_april.csv").read_text()
    hours, irradiation_wh_per_m2 = np.loadtxt(table.splitlines(), delimiter=",", unpack=True)
    energy_j = irradiation_wh_per_m2 * 3600 * PANEL_M2 * PANEL_EFFICIENCY
    noise_w = _THERMAL_NOISE_W_PER_HZ * BANDWIDTH_HZ * 10 ** (NOISE_FIGURE_DB / 10)
    gain_per_w = AMPLIFIER_EFFICIENCY * 10 ** (-PATH_LOSS_DB / 10) / noise_w
    job = Job(PAYLOAD_BITS, Model(bandwidth_hz=BANDWIDTH_HZ, gain_per_w=gain_per_w), policy)
    return Task(Arrivals(hours * 3600, energy_j), job, "Greensboro in April")

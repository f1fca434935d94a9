from itertools import islice

import numpy as np
import pytest

from plant_sim.flow import FlowLoop, FlowSettings
from plant_sim.transmitter import Faults, Transmitter


def scans(seed, seconds):
    return list(islice(FlowLoop(FlowSettings(seed)).scans(), 10 * seconds))


def test_it_repeats_the_published_experiment():
    flow = np.mean([[scan.true_flow for scan in scans(seed, 60)] for seed in range(40)], axis=0)
    assert flow[[199, 399, 599]] == pytest.approx([400, 1200, 800], abs=8)
    # Damping 0.6 and 2 rad/s: 9.5 % overshoot, after 1.96 s.
    assert (flow.max() - flow[399]) / 800 == pytest.approx(0.095, abs=0.01)
    assert flow.argmax() == 220


def test_steps_and_noise_are_as_stated():
    run = scans(1, 3000)[600:]
    valve = np.array([scan.valve for scan in run])
    holds = np.diff(np.flatnonzero(np.diff(valve))) / 10
    assert 10 <= valve.min() < valve.max() <= 90
    assert 8 <= holds.min() < holds.max() <= 30
    errors = [scan.readings[1] - scan.true_flow for scan in run if 1 in scan.readings]
    assert np.std(errors) == pytest.approx(8, rel=0.05)
    assert [sum(every in scan.readings for scan in run) for every in (3, 5)] == [980, 588]


def test_a_seed_repeats_its_run():
    assert scans(1, 90) == scans(1, 90) != scans(2, 90)


def test_a_shut_valve_reads_a_steady_zero():
    loop = FlowLoop(FlowSettings())
    loop.manual_position = 0.0
    assert {scan.readings.get(1, 0) for scan in islice(loop.scans(), 200)} == {0}


def deliveries(**faults):
    meter = Transmitter(Faults(**faults), seed=0, interval=1)
    return [
        (scan / 10, update)
        for scan in range(5000)
        for update in meter.scan(scan / 10, scan if scan % 10 == 0 else None)
    ]


def test_delay_and_jitter_keep_the_readings_own_stamp_and_can_reorder():
    arrivals = deliveries(delay=2, jitter=3)
    delays = [time - update.stamp for time, update in arrivals]
    assert 2 <= min(delays) < 2.3 < 4.7 < max(delays) <= 5.1
    assert min(np.diff([update.stamp for _, update in arrivals])) < 0


def test_loss_drops_its_share():
    assert len(deliveries(loss=0.2)) == pytest.approx(400, abs=30)


def test_restamp_writes_the_held_value_on_every_scan():
    assert [update for _, update in deliveries(restamp=True)[9:12]] == [
        (0.9, 0),
        (1, 10),
        (1.1, 10),
    ]

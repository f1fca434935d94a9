"""What is wrong with a loop, in plain words, and the NE 107 state that follows."""

from collections.abc import Iterable, Mapping
from enum import StrEnum

from softsensor.sensor.estimate import Estimate, Health, Status
from softsensor.sensor.symptoms import Symptoms


class Finding(StrEnum):
    """The first that applies gives the health its reason."""

    DISABLED = "disabled"
    OUT_OF_RANGE = "out_of_range"
    FROZEN = "frozen"
    SPIKES = "spikes"
    CURVE_DRIFT = "curve_drift"


Findings = dict[Finding, str]
"""Each with its reason. A reason has no numbers, so it stays the same while the finding does."""


def findings_of(output: str, symptoms: Symptoms) -> Findings:
    findings = {}
    if symptoms.out_of_range:
        findings[Finding.OUT_OF_RANGE] = f"{output}: the reading is out of range"
    if symptoms.frozen:
        findings[Finding.FROZEN] = (
            f"{output}: the transmitter is frozen: the model has moved, and the reading has not"
        )
    if symptoms.spiking:
        findings[Finding.SPIKES] = f"{output}: the transmitter has given a run of spikes"
    return findings


def health_of(estimates: Iterable[Estimate], findings: Mapping[Finding, str]) -> tuple[Health, str]:
    """The most urgent state that applies, and the reason for it."""
    doubt = None
    for estimate in estimates:
        if estimate.status is not Status.GOOD:
            if estimate.quality == "bad":
                return Health.FAILURE, estimate.reason
            doubt = doubt or estimate
    if not (doubt or findings):
        return Health.NORMAL, ""
    if Finding.DISABLED in findings:
        return Health.CHECK_FUNCTION, findings[Finding.DISABLED]
    if doubt:
        return Health.OFF_SPEC, doubt.reason
    return Health.MAINTENANCE_REQUIRED, next(findings[each] for each in Finding if each in findings)

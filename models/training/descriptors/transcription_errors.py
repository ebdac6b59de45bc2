"""Give true hits a transcriber's faults, which is far cheaper than rendering and transcribing."""

import numpy as np
from numpy.random import Generator

from ...core.arrays import Floats
from ...core.hits import (
    ARTICULATION_DRUMS,
    ARTICULATIONS,
    CYMBAL,
    DRUMS,
    HIHAT,
    KICK,
    SNARE,
    TOM,
    Hits,
)

# For each drum: the mean share that is missed, and the mean false hits a second.
_MISSED = np.array([0.05, 0.07, 0.16, 0.25, 0.3])
_INVENTED_HZ = np.array([0.1, 0.1, 0.2, 0.03, 0.03])
_MISTAKEN_FOR = np.array([TOM, HIHAT, CYMBAL, KICK, HIHAT])
_MISTAKEN = np.array([0.01, 0.03, 0.05, 0.2, 0.25])
_MISNAMED = 0.15


def with_transcription_errors(hits: Hits, rng: Generator) -> Hits:
    """The hits with some lost, mistaken and invented, and with rough times and velocities."""
    count = len(hits)
    if count == 0:
        return hits
    hardness = rng.uniform(0.2, 1.6)

    def rates(means: Floats) -> Floats:
        return np.asarray(means * hardness * rng.exponential(1, len(DRUMS)))

    loudest = np.zeros(len(DRUMS))
    np.maximum.at(loudest, hits.drums, hits.velocities)
    softness = 1 - hits.velocities / loudest[hits.drums]
    # A snare, above all, hides the hi-hat that is struck with it.
    snares_s = np.append(hits.times_s[hits.drums == SNARE], np.inf)
    hidden = snares_s[np.searchsorted(snares_s, hits.times_s - 0.02)] < hits.times_s + 0.02
    missed = rates(_MISSED)[hits.drums] * (1 + (hidden & (hits.drums == HIHAT)))
    missed += hardness * rng.uniform(0, 1.2) * softness**2
    kept = rng.random(count) > missed
    mistaken = rng.random(count) < rates(_MISTAKEN)[hits.drums]
    drums = np.where(mistaken, _MISTAKEN_FOR[hits.drums], hits.drums)
    velocities = 90 + (hits.velocities - 90) * rng.uniform(0.4, 1.1) + rng.normal(0, 8, count)
    confidences = rng.uniform(0.75, 1, count) - 0.4 * softness

    # The band plays on the same grid, so false hits fall on true ones or half way between two.
    span_s = np.ptp(hits.times_s)
    false = np.repeat(np.arange(len(DRUMS)), rng.poisson(rates(_INVENTED_HZ) * span_s))
    near = rng.integers(count, size=len(false))
    gaps_s = np.diff(hits.times_s, append=hits.times_s[-1])[near]
    false_s = hits.times_s[near] + gaps_s * rng.choice([0, 0, 0.5], len(false))

    times_s = np.concatenate([hits.times_s[kept], false_s])
    return Hits.from_arrays(
        times_s + rng.normal(0, rng.uniform(0.002, 0.008), len(times_s)),
        np.concatenate([drums[kept], false]),
        np.concatenate([velocities[kept], rng.uniform(40, 90, len(false))]),
        np.concatenate([confidences[kept], rng.uniform(0.3, 0.7, len(false))]),
    )


def misnamed_articulations(hits: Hits, rng: Generator) -> list[str] | None:
    """The hits' articulations, with a share of each taken for another of the same drum."""
    if hits.articulations is None:
        return None
    drums = ARTICULATION_DRUMS
    others = (rng.random((len(drums), len(drums))) * (drums[:, None] == drums)).argmax(axis=1)
    wrong = rng.random(len(hits)) < rng.exponential(_MISNAMED, len(drums))[hits.articulations]
    return [
        ARTICULATIONS[n] for n in np.where(wrong, others[hits.articulations], hits.articulations)
    ]

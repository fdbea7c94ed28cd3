"""Decode seeded random and damaged payloads, under NUMBA_BOUNDSCHECK=1. Prints: decoded, refused."""

import sys

import numpy as np

from rbfis_codec.constants import HIGHEST, LOWEST, MAX_STEP, MIN_STEP
from rbfis_codec.errors import RbfisError
from rbfis_codec.methods.paper.decoder import trace_plane
from rbfis_codec.methods.paper.encoder import encode_plane
from rbfis_codec.methods.paper.geometry import HEADER_BYTES
from rbfis_codec.methods.plane import Job, Settings
from tests.methods.paper.planes import noise, terrain


def decodes(seed):
    rng = np.random.default_rng(seed)
    shape = tuple(np.exp(rng.uniform(0, 4.4, 2)).astype(int).tolist())
    job = Job("paper", int(np.exp(rng.uniform(np.log(MIN_STEP + 1), np.log(MAX_STEP)))))
    delta = int(rng.choice([2, 3, 4, 6, 8, 16, 20, 128]))
    settings = Settings(effort=4, delta=delta, psi=delta * int(rng.choice([2, 2, 3, 4, 16])))
    payload = bytearray(encode_plane((noise if seed % 2 else terrain)(shape, seed), job, settings)[0])

    if seed % 3 == 0:
        payload[HEADER_BYTES:] = rng.bytes(rng.integers(0, 400))
    elif seed % 3 == 1:
        payload[rng.integers(len(payload))] ^= 1 << int(rng.integers(8))
    else:
        payload[rng.integers(len(payload) + 1) :] = bytes([rng.choice([0, 255])]) * int(rng.integers(0, 99))
    try:
        trace = trace_plane(bytes(payload), shape, job)
    except RbfisError:
        return False

    plane, attractor = noise(shape, seed), trace.reconstruction.attractor
    assert attractor.shape == shape and LOWEST <= attractor.min() <= attractor.max() <= HIGHEST, seed
    for _ in range(2000):
        if np.array_equal(plane := trace.apply(plane), attractor):
            return True
    raise AssertionError(f"seed {seed} does not converge")


if __name__ == "__main__":
    outcomes = [decodes(seed) for seed in range(int(sys.argv[1]))]
    print(outcomes.count(True), outcomes.count(False))

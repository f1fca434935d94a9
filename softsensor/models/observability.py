"""Which states the measurements cannot reveal."""

import numpy as np

from softsensor.models.kernel import Array

_NEGLIGIBLE = 1e-9


def hidden_states(a: Array, c: Array, scales: Array) -> set[int]:
    """The states of dx/dt = a x, y = c x that lie partly outside the observable subspace."""
    a = a * scales / scales[:, None]
    size = len(a)
    seen = np.empty((0, size))
    # Orthonormal at every step, as the powers of a stiff matrix would drown its slow parts.
    candidates = [(row, float(np.linalg.norm(row))) for row in c * scales]
    while candidates and len(seen) < size:
        row, magnitude = candidates.pop(0)
        for _ in range(2):
            row = row - (seen @ row) @ seen
        if np.linalg.norm(row) > _NEGLIGIBLE * magnitude:
            row = row / np.linalg.norm(row)
            seen = np.vstack([seen, row])
            candidates.append((row @ a, float(np.linalg.norm(np.abs(row) @ np.abs(a)))))
    return set(np.flatnonzero(np.square(seen).sum(axis=0) < 1 - 1e-6).tolist())

"""The plain methods that `make bench` measures against. Usage: baselines.py METHOD FILE"""

import csv
import statistics
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import eigsh

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]

# Salient's own default for the relative gradient.
TOLERANCE = 1e-8
# That of its dominant view.
WINDOW_TOLERANCE = 1e-4


@dataclass
class Tensor:
    """Each distinct pair once, beside a sparse pairs-by-slices matrix."""

    order: int
    a: Indices
    b: Indices
    values: sparse.csr_array

    @classmethod
    def of(cls, a: Indices, b: Indices, k: Indices, values: Floats) -> "Tensor":
        order = int(max(a.max(), b.max())) + 1
        keys = np.minimum(a, b) * order + np.maximum(a, b)
        pairs, rows = np.unique(keys, return_inverse=True)
        return cls(order, pairs // order, pairs % order, sparse.csr_array((values, (rows, k))))

    def mix(self, w: Floats) -> sparse.csr_array:
        upper = sparse.csr_array((self.values @ w, (self.a, self.b)), shape=(self.order,) * 2)
        return upper + upper.T

    def cores(self, u: Floats) -> Floats:
        """A row for each slice, with the four entries of its projection."""
        x, y = u[self.a], u[self.b]
        products = [x[:, i] * y[:, j] + y[:, i] * x[:, j] for i in (0, 1) for j in (0, 1)]
        return np.asarray(self.values.T @ np.column_stack(products))


def alternate(
    tensor: Tensor, taken: list[tuple[sparse.csr_array, Floats]], tolerance: float = TOLERANCE
) -> tuple[Floats, Floats, Floats]:
    """U, the core and w of one term, from equal weights."""
    w = np.ones(tensor.values.shape[1]) / np.sqrt(tensor.values.shape[1])
    start = np.ones(tensor.order)
    while True:
        mixed = tensor.mix(w)
        for subgraph, when in taken:
            mixed = mixed - (when @ w) * subgraph
        u = eigsh(mixed, k=2, v0=start, tol=tolerance)[1]
        cores = tensor.cores(u)
        for subgraph, when in taken:
            cores -= np.outer(when, u.T @ (subgraph @ u))
        best = np.linalg.svd(cores, full_matrices=False)[0][:, 0]
        best, before, start = best * np.sign(best.sum()), w, u.sum(axis=1)
        w = best
        if np.linalg.norm(w - before) <= tolerance:
            return u, (w @ cores).reshape(2, 2), w


def read_reuters(path: Path) -> Tensor:
    with path.open(encoding="utf-8") as file:
        src, dst, day, count = zip(*list(csv.reader(file))[1:], strict=True)
    numbers: dict[str, int] = {}
    a, b = (np.array([numbers.setdefault(word, len(numbers)) for word in side]) for side in (src, dst))
    k, values = np.array(day, dtype=np.int64) - 1, np.array(count, dtype=np.float64)
    ends = np.concatenate([a, b]) * (k.max() + 1) + np.tile(k, 2)
    degrees = np.bincount(ends, np.tile(values, 2))[ends].reshape(2, -1)
    return Tensor.of(a, b, k, values / np.sqrt(degrees[0] * degrees[1]))


def expand(path: Path) -> None:
    tensor = read_reuters(path)
    taken: list[tuple[sparse.csr_array, Floats]] = []
    for _ in range(7):
        u, core, w = alternate(tensor, taken)
        # Only the longest rows of U can give a large entry.
        rows = np.argsort(-np.linalg.norm(u, axis=1))[:500]
        block = u[rows] @ core @ u[rows].T
        np.fill_diagonal(block, 0)
        i, j = np.nonzero(block > 0.25 * block.max())
        taken.append((sparse.csr_array((block[i, j], (rows[i], rows[j])), shape=(tensor.order,) * 2), w))
        print(np.linalg.norm(core))


def partition(path: Path) -> None:
    tensor = read_reuters(path)
    u = np.linalg.qr(np.random.default_rng(0).random((tensor.order, 2)))[0].astype(np.float64)
    while True:
        w, strengths, _ = np.linalg.svd(tensor.cores(u), full_matrices=False)
        images = np.hstack([tensor.mix(w[:, j]) @ u for j in (0, 1)])
        before, u = u, np.linalg.svd(images, full_matrices=False)[0][:, :2]
        if np.linalg.norm(u - before @ (before.T @ u)) <= TOLERANCE:
            print(np.linalg.norm(strengths[:2]))
            return


def read_entries(path: Path) -> tuple[Indices, Indices, Indices, Floats]:
    """Binary slices, each scaled to norm 1."""
    a, b, k = np.loadtxt(path, dtype=np.int64, unpack=True)
    return a, b, k, 1 / np.sqrt(2 * np.bincount(k)[k])


def report_time(solve: Callable[[], list[float]], runs: int) -> None:
    seconds = []
    for _ in range(runs):
        started = time.perf_counter()
        norms = solve()
        seconds.append(time.perf_counter() - started)
    print(statistics.median(seconds), *norms)


def time_eigsh(path: Path) -> None:
    tensor = Tensor.of(*read_entries(path))
    report_time(lambda: [float(np.linalg.norm(alternate(tensor, [])[1]))], 11)


def window_terms(tensor: Tensor) -> list[float]:
    """The core norms of three terms, with the dominant view's settings."""
    taken: list[tuple[sparse.csr_array, Floats]] = []
    norms = []
    for _ in range(3):
        u, core, w = alternate(tensor, taken, WINDOW_TOLERANCE)
        # These terms are stars, so each large entry has a hub among the longest rows of U.
        hubs = np.argsort(-np.linalg.norm(u, axis=1))[:20]
        block = u[hubs] @ core @ u.T
        block[np.arange(len(hubs)), hubs] = 0
        i, j = np.nonzero(block > 0.01 * block.max())
        half = sparse.csr_array((block[i, j], (hubs[i], j)), shape=(tensor.order,) * 2)
        taken.append((half.maximum(half.T), w))
        norms.append(float(np.linalg.norm(core)))
    return norms


def time_window(path: Path) -> None:
    tensor = Tensor.of(*read_entries(path))
    report_time(lambda: window_terms(tensor), 3)


def time_tucker_als(path: Path) -> None:
    import pyttb  # Its import is slow, and would count in the other commands.

    a, b, k, values = read_entries(path)
    places = np.vstack([np.column_stack([a, b, k]), np.column_stack([b, a, k])])
    tensor = pyttb.sptensor(places, np.tile(values, 2)[:, None])
    np.random.seed(0)

    def solve() -> list[float]:
        # It takes sparse tensors too, which its annotation leaves out.
        fitted = pyttb.tucker_als(tensor, [2, 2, 1], printitn=0)[0]  # type: ignore[arg-type]
        return [float(fitted.core.norm())]

    report_time(solve, 1)


if __name__ == "__main__":
    methods = {
        "expand": expand,
        "partition": partition,
        "eigsh": time_eigsh,
        "eigsh_window": time_window,
        "tucker_als": time_tucker_als,
    }
    methods[sys.argv[1]](Path(sys.argv[2]))

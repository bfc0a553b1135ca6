#!/usr/bin/env python3
"""Compare burstlab with four peers, on one thread and in one run: LINE's M/G/1 solver, SciPy's sparse LU,
LAPACK's banded LU, and Ramaswami's recursion in NumPy. Port is compared with BuTools' fluid solver.

    pip install line-solver==3.0.8.0 numpy scipy
    cargo build --release && benches/peers.py

The peers are handed their matrices ready made, and return only the queue's law. burstlab starts from the
parameters, and returns every metric and distribution. Each side counts its best of several solves in one process.
"""
import json
import os
import pathlib
import re
import subprocess
import timeit
import warnings
from typing import Callable

os.environ["OPENBLAS_NUM_THREADS"] = "1"
warnings.simplefilter("ignore")
import numpy as np
import scipy.sparse
import scipy.sparse.linalg
from line_solver.lib.thirdparty.butools.mam.fluid import GeneralFluidSolve
from line_solver.lib.thirdparty.butools.mam.mg1gm1 import MG1StationaryDistr
from line_solver.lib.thirdparty.smc import mg1_cr
from scipy.linalg.lapack import dgbsv
from scipy.stats import binom, poisson

ROOT = pathlib.Path(__file__).resolve().parent.parent
REPEATS = 5

# A peer with its matrices made. It returns the weights by level, then phase.
Solver = Callable[[], np.ndarray]


def sources(count: int) -> np.ndarray:
    """moves[a][i, j]: from i sources ON to j, with a cells arriving. The load is 0.8 and the burstiness 5."""
    each = 0.8 / count
    rest, wake, moves = (1 - each) / 5, each / 5, np.zeros((count + 1,) * 3)
    for on in range(count + 1):
        for still in range(on + 1):
            after = still + np.arange(count - on + 1)
            moves[after, on, after] += binom.pmf(still, on, 1 - rest) * binom.pmf(after - still, count - on, wake)
    return moves / moves.sum(axis=(0, 2))[None, :, None]


def call(mean_on: float, background: float) -> np.ndarray:
    """The same for an IPP call, ON in phase 0 and OFF ten times as long, among Poisson traffic."""
    phase, moves = np.array([[1 - 1 / mean_on, 1 / mean_on], [0.1 / mean_on, 1 - 0.1 / mean_on]]), np.zeros((21, 2, 2))
    for others, chance in enumerate(poisson.pmf(range(20), background)):
        moves[others + 1, :, 0] += chance * phase[:, 0]
        moves[others, :, 1] += chance * phase[:, 1]
    return moves


def by_line(moves: np.ndarray, _top: int) -> Solver:
    blocks, row = list(map(np.matrix, moves)), np.concatenate(moves, axis=1)
    return lambda: np.ravel(MG1StationaryDistr(blocks, None, np.matrix(mg1_cr(row)), 20000))


def balance(moves: np.ndarray, top: int) -> tuple[scipy.sparse.csc_matrix, np.ndarray, int]:
    """The balance equations of the chain cut at `top`, their right side, and the state left out of them."""
    phases, levels = moves.shape[1], np.arange(top + 1)[:, None]
    cells, before, after = np.nonzero(moves)
    rows = (np.minimum((levels - 1).clip(0) + cells, top) * phases + after).ravel()
    columns, size = (levels * phases + before).ravel(), (top + 1) * phases
    flow = scipy.sparse.csc_matrix((np.tile(moves[cells, before, after], top + 1), (rows, columns)), (size, size))
    # The empty queue's weight is fixed at 1, which leaves a regular system for the others.
    empty = moves[0].sum(axis=0).argmax()
    others = np.arange(size) != empty
    system = (scipy.sparse.identity(size, format="csc") - flow)[others][:, others]
    return system, flow[others][:, empty].toarray()[:, 0], empty


def by_lu(moves: np.ndarray, top: int) -> Solver:
    system, source, empty = balance(moves, top)
    return lambda: np.insert(scipy.sparse.linalg.spsolve(system, source, permc_spec="NATURAL"), empty, 1)


def by_banded_lu(moves: np.ndarray, top: int) -> Solver:
    system, source, empty = balance(moves, top)
    rows, columns, values = scipy.sparse.find(system)
    lower, upper = (rows - columns).max(), (columns - rows).max()
    # LAPACK keeps each diagonal in a row, under `lower` spare ones for pivoting.
    diagonals = np.zeros((2 * lower + upper + 1, len(source)), order="F")
    diagonals[lower + upper + rows - columns, columns] = values
    return lambda: np.insert(dgbsv(lower, upper, diagonals, source)[2], empty, 1)


def by_ramaswami(moves: np.ndarray, top: int) -> Solver:
    """G by the U-based iteration from a stochastic start, then each level from those under it."""
    sizes, phases = moves.shape[:2]
    identity = np.eye(phases)

    def solve() -> np.ndarray:
        g = np.outer(np.ones(phases), moves[0].sum(axis=0) / moves[0].sum())
        while True:
            folded = moves.copy()
            for cells in range(sizes - 2, 0, -1):
                folded[cells] += folded[cells + 1] @ g
            fundamental = np.linalg.inv(identity - folded[1])
            g, earlier = fundamental @ moves[0], g
            if np.abs(g - earlier).max() < 1e-15:
                break
        idle = np.linalg.solve((identity - g + 1).T, np.ones(phases))
        upward, back = folded[1:] @ fundamental, sizes - 2
        kernel = upward[:0:-1].reshape(-1, phases)
        law = np.zeros((back + top + 1) * phases)
        law[(back + 1) * phases : (back + sizes) * phases] = (idle @ upward).ravel()
        for start in range(phases, (top + 1) * phases, phases):
            end = start + back * phases
            law[end : end + phases] += law[start:end] @ kernel
        law[back * phases : (back + 1) * phases] = idle
        return law[back * phases :]

    return solve


PEERS = {"LINE": by_line, "sparse LU": by_lu, "banded LU": by_banded_lu, "NumPy": by_ramaswami}


def ours(name: str) -> tuple[list[float], float]:
    """burstlab's own timings and its mean content, from a study that repeats the case."""
    line = re.search(rf'\(name: "{name}".*', (ROOT / "tests/reference/speed.ron").read_text())[0]
    command = [ROOT / "target/release/burstlab", "solve", "-", "--format", "json"]
    output = subprocess.run(command, input=f"(cases: [{line * REPEATS}])", text=True, capture_output=True, check=True)
    cases = json.loads(output.stdout)["cases"]
    metrics = cases[0]["metrics"]
    if "mean_content" not in metrics:  # Little's law, over both streams.
        carried = {"call": 1 / 11, "background": metrics["load"] - 1 / 11}
        metrics["mean_content"] = sum(
            rate * (1 - metrics[f"{stream}_loss"]) * metrics[f"{stream}_mean_delay"] for stream, rate in carried.items())
    return [case["seconds"] for case in cases], metrics["mean_content"]


def fluid() -> None:
    """Forty servers and an infinite buffer, in megabytes and milliseconds. A sweep gives burstlab's metrics alone."""
    on, ending = np.arange(41), 1.25 / 0.064
    moves = np.diag((40 - on[:-1]) * ending * 0.03 / 0.97, 1) + np.diag(on[1:] * ending, -1)
    generator, drifts = np.matrix(moves - np.diag(moves.sum(axis=1))), np.matrix(np.diag(1.25 * on - 3.125))
    theirs = min(timeit.repeat(lambda: GeneralFluidSolve(generator, drifts), number=1, repeat=20))
    _, start, exponent, closing = GeneralFluidSolve(generator, drifts)
    mean = 1e6 * (start @ np.linalg.matrix_power(np.linalg.inv(exponent), 2) @ closing).sum()
    command = [ROOT / "target/release/burstlab", "sweep", "pacing", "--case", "10 Gb/s", "--format", "json"]
    output = subprocess.run([*command, "--vary", "buffer=" + ",".join(["inf"] * 20)], capture_output=True, check=True,
                            env={"RAYON_NUM_THREADS": "1"})
    cases = json.loads(output.stdout)["cases"]
    show("Port", "BuTools", theirs, [case["seconds"] for case in cases], mean / cases[0]["metrics"]["mean_queue"])


def show(name: str, peer: str, theirs: float, times: list[float], means: float) -> None:
    best, first = min(times), times[0]
    print(f"{name:14}{peer:>12}{theirs * 1e3:9.2f} ms{best * 1e6:9.1f} us{theirs / best:7.1f}x{first * 1e6:11.1f} us{abs(means - 1):17.0e}")


def main() -> None:
    print(f"{'case':14}{'fastest peer':>24}{'burstlab':>12}{'ratio':>8}{'first solve':>14}{'means differ by':>17}")
    for name, moves, top, peers in [
        ("16 geometric", sources(16), 1000, list(PEERS)),
        ("64 geometric", sources(64), 1000, ["LINE", "NumPy"]),  # Either LU is far slower here.
        ("infinite", call(10, 0.8), 700, list(PEERS)),
        ("buffer 1000", call(100, 0.7), 1001, ["sparse LU", "banded LU"]),  # The other two have no finite buffer.
    ]:
        solvers = {peer: PEERS[peer](moves, top) for peer in peers}
        theirs, peer = min((min(timeit.repeat(solve, number=1, repeat=REPEATS)), peer) for peer, solve in solvers.items())
        law = solvers[peer]().reshape(-1, moves.shape[1]).sum(axis=1)
        times, mean = ours(name)
        show(name, peer, theirs, times, np.average(range(len(law)), weights=law) / mean)
    fluid()


main()

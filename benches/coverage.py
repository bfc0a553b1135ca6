#!/usr/bin/env python3
"""Count how often sampled 95% intervals hold the exact answer, on random Ports that have one.

Usage: cargo build --release && benches/coverage.py [CASES] [PRECISION]
"""
import json
import math
import pathlib
import random
import re
import statistics
import subprocess
import sys
from collections import defaultdict
from typing import Any

BINARY = pathlib.Path(__file__).resolve().parent.parent / "target/release/burstlab"


def log_uniform(rng: random.Random, least: float, most: float) -> float:
    return math.exp(rng.uniform(math.log(least), math.log(most)))


def random_port(rng: random.Random) -> str:
    """One to three classes of exponential fluid on a port that sends one byte a second, and whose peaks overload it."""
    shares = [rng.uniform(0.2, 1) for _ in range(rng.randint(1, 3))]
    load, classes, longest = rng.uniform(0.15, 0.85), [], 0.0
    # The exact route takes seconds once the classes' counts multiply to a thousand states.
    most = [60, 20, 7][len(shares) - 1]
    for share in shares:
        count, burst = round(log_uniform(rng, 2, most)), log_uniform(rng, 1, 30)
        peak = 8 * log_uniform(rng, 1.3 / count, 2)
        total = 8 * load * share / sum(shares)
        classes.append(f"(count: {count}, peak_rate: {peak:.4g}, total_rate: {total:.4g}, burst: {burst:.4g})")
        longest = max(longest, burst)
    buffer = longest * log_uniform(rng, 0.5, 100)
    bucket = rng.choice([0, 0, 0, buffer / 2])
    return f"Port(rate: 8, buffer: {buffer:.4g}, bucket: {bucket:.4g}, senders: [{', '.join(classes)}])"


def solve(port: str, *flags: str) -> dict[str, Any]:
    command = [str(BINARY), "solve", "-", "--format", "json", *flags]
    run = subprocess.run(command, input=f"(cases: [(model: {port})])", capture_output=True, text=True, check=True)
    return json.loads(run.stdout)["cases"][0]


def main() -> None:
    cases = int(sys.argv[1]) if len(sys.argv) > 1 else 300
    precision = sys.argv[2] if len(sys.argv) > 2 else "0.15"
    rng = random.Random(1)
    held: dict[str, list[bool]] = defaultdict(list)
    losses, seconds, bounds, worst = [], [], 0, (1.0, "")
    for seed in range(cases):
        port = random_port(rng)
        exact, sampled = solve(port), solve(port, "--method", "sample", "--precision", precision, "--seed", str(seed))
        losses.append(exact["metrics"]["loss"])
        seconds.append(sampled["seconds"])
        bounds += sampled["metrics"]["loss"] is None
        for key, (low, high) in sampled["intervals"].items():
            want, got = exact["metrics"].get(key), sampled["metrics"][key]
            # A bound alone, or an interval of no width, is not an estimate.
            if want and got and high is not None and low < high:
                held[re.sub(r"senders\.\d+\.", "a class's ", key)].append(low <= want <= high)
                if key.endswith("loss"):
                    worst = max(worst, (max(got / want, want / got), f"{key} of {port}, {sampled['warnings']}"))
    held["all"] = sum(held.values(), [])
    for key, outcomes in held.items():
        print(f"{key:24} {sum(outcomes):5} of {len(outcomes):5}  {statistics.mean(outcomes):.1%}")
    print(f"losses from {min(loss for loss in losses if loss):.1e} to {max(losses):.1e}; {bounds} got only a bound")
    print(f"median {statistics.median(seconds):.2f} s, slowest {max(seconds):.1f} s")
    print(f"the furthest loss is off by a factor of {worst[0]:.2f}: {worst[1]}")


if __name__ == "__main__":
    main()

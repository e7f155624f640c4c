"""Runs the standalone application with no window, and other programs beside it."""

import base64
import json
import os
import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = Path(os.environ.get("LINEAL_STANDALONE", ROOT / "target/debug/lineal-standalone"))
PATIENCE_SECONDS = 60.0
RATE_HZ = 48_000


def wait_until(holds: Callable[[], object], what: Callable[[], str] = str) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not holds():
        assert time.monotonic() < deadline, what()
        time.sleep(0.1)


def headless(profile: Path, *flags: str) -> list[str | Path]:
    os.environ["LINEAL_DATA_DIR"] = str(profile.parent)
    return [PROGRAM, "--headless", profile, *flags]


class Program:
    def __init__(self, command: Sequence[str | Path], log: Path) -> None:
        self.log = log
        with log.open("w") as file:
            self.process = subprocess.Popen(command, stdout=file, stderr=file)

    def wait_for(self, words: str, times: int = 1) -> None:
        wait_until(lambda: self.log.read_text().count(words) >= times, self.log.read_text)

    def stop(self) -> int:
        self.process.terminate()
        return self.process.wait(PATIENCE_SECONDS)


@contextmanager
def running(log: Path, *command: str | Path) -> Iterator[Program]:
    program = Program(command, log)
    try:
        yield program
    finally:
        try:
            program.stop()
        finally:
            program.process.kill()


def write_profile(path: Path, gain_db: float, loudspeakers: int = 2, latency: int = 0) -> Path:
    """Of format 1: a trim, and a filter that only delays by `latency` frames."""
    taps = base64.b64encode(np.r_[np.zeros(latency), 1].astype("<f4").tobytes()).decode()
    delay = {"rate_hz": RATE_HZ, "lead_frames": latency, "minimum_phase": False, "taps": taps}
    profile = {
        "format": "lineal-profile",
        "version": 1,
        "loudspeakers": loudspeakers * [{"alignment": {"gain_db": gain_db}}],
        "fir": [{"input": n, "output": n, **delay} for n in range(loudspeakers) if latency],
    }
    path.write_text(json.dumps(profile))
    return path

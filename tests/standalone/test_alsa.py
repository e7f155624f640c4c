"""The application on a stereo card made of ALSA's file plugin, behind the plug layer."""

import os
import select
import threading
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pytest
from application import RATE_HZ, headless, running, wait_until, write_profile

BLOCK_FRAMES = 1024
LEVELS = [0.25, -0.125]
DEVICE = """
pcm.{name} {{
    type plug
    slave {{ channels 2 rate 48000 format FLOAT_LE
            pcm {{ type file slave.pcm {{ type null }} format raw {files} }} }}
    hint {{ show on description "{name}" }}
}}
"""


class Card(threading.Thread):
    """Its pipes set the pace. Each input holds a level of its own."""

    def __init__(self, folder: Path) -> None:
        super().__init__(daemon=True)
        self.paths = [folder / "captured", folder / "played"]
        for path in self.paths:
            os.mkfifo(path)
        self.captured = os.open(self.paths[0], os.O_RDWR)
        self.last_block = np.zeros((BLOCK_FRAMES, 2), "<f4")
        self.is_running = True
        self.is_plugged_in = True

    def run(self) -> None:
        block = np.tile(np.array(LEVELS, "<f4"), BLOCK_FRAMES).tobytes()
        played = [os.open(self.paths[1], os.O_RDWR)]
        while self.is_running:
            time.sleep(BLOCK_FRAMES / RATE_HZ)
            # With nobody to read what is played, a write fails.
            if played and not self.is_plugged_in:
                os.close(played.pop())
                self.last_block = np.zeros_like(self.last_block)
            elif self.is_plugged_in and not played:
                played.append(os.open(self.paths[1], os.O_RDWR))
            readable, writable, _ = select.select(played, [self.captured], [], 0)
            if writable:
                os.write(self.captured, block)
            if readable:
                samples = np.frombuffer(os.read(played[0], len(block)), "<f4")
                self.last_block = samples.reshape(-1, 2)


@pytest.fixture
def card(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> Iterator[Card]:
    card = Card(tmp_path)
    line = DEVICE.format(name="line", files=f'file "/dev/null" infile "{card.paths[0]}"')
    speakers = DEVICE.format(name="speakers", files=f'file "{card.paths[1]}"')
    (tmp_path / "alsa.conf").write_text(line + speakers)
    monkeypatch.setenv("ALSA_CONFIG_PATH", str(tmp_path / "alsa.conf"))
    card.start()
    yield card
    card.is_running = False


def test_one_loudspeaker_gets_input_1_alone_on_output_1_alone(card: Card, tmp_path: Path) -> None:
    profile = write_profile(tmp_path / "profile.json", -6.0206, loudspeakers=1)
    command = headless(profile, "--output", "speakers", "--music", "line", "--loudspeakers", "1")
    with running(tmp_path / "log", *command) as lineal:
        lineal.wait_for("Playing 1 input")
        wait_until(
            lambda: np.allclose(card.last_block, [LEVELS[0] / 2, 0], atol=1e-4),
            lambda: str(card.last_block),
        )
        threads = map(int, os.listdir(f"/proc/{lineal.process.pid}/task"))
        assert os.SCHED_FIFO not in map(os.sched_getscheduler, threads), "this is no hardware"
        assert lineal.stop() == 0


def test_the_output_plays_on_while_an_input_is_missing(card: Card, tmp_path: Path) -> None:
    profile = write_profile(tmp_path / "profile.json", 0)
    flags = ["--output", "speakers", "--music", "line", "--microphone", "unplugged"]
    with running(tmp_path / "log", *headless(profile, *flags)) as lineal:
        lineal.wait_for("The microphone is not there")
        wait_until(lambda: np.allclose(card.last_block, LEVELS, atol=1e-4))


def test_a_card_that_fails_is_opened_again_unasked(card: Card, tmp_path: Path) -> None:
    profile = write_profile(tmp_path / "profile.json", 0)
    command = headless(profile, "--output", "speakers", "--music", "line")
    with running(tmp_path / "log", *command) as lineal:
        wait_until(lambda: np.allclose(card.last_block, LEVELS, atol=1e-4))
        card.is_plugged_in = False
        lineal.wait_for("has gone")
        card.is_plugged_in = True
        lineal.wait_for("Playing", 2)
        wait_until(lambda: np.allclose(card.last_block, LEVELS, atol=1e-4))

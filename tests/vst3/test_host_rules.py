"""What hosts expect of a VST3: layouts, the tail, the offline mode and a prompt to save."""

import ctypes
import time
from collections.abc import Iterator

import numpy as np
import pytest
import rig
from bare_host import INPUT, OFFLINE, OUTPUT, REAL_TIME, Host
from rig import BLOCK_FRAMES, RATE_HZ, Samples
from scipy import signal

EMPTY, MONO, STEREO, TWO_ONE, QUAD = 0, 0x80000, 0x3, 0xB, 0x33
FIVE_ONE, SEVEN_ONE, SEVEN_ONE_FOUR = 0x3F, 0x63F, 0x2D63F
ENDLESS = 2**32 - 1


@pytest.fixture
def host() -> Iterator[Host]:
    host = Host()
    yield host
    host.close()


def noise(speakers: int) -> Samples:
    channels = speakers.bit_count()
    return rig.noise(channels * BLOCK_FRAMES, 0.1, speakers).reshape(channels, BLOCK_FRAMES)


def test_the_bundle_also_holds_a_clap() -> None:
    assert ctypes.CDLL(str(rig.BUNDLE.with_suffix(".clap"))).clap_entry


@pytest.mark.parametrize("sidechain", [[MONO], [STEREO], [QUAD], [FIVE_ONE], [EMPTY], []])
@pytest.mark.parametrize("main", [MONO, TWO_ONE, QUAD, SEVEN_ONE, SEVEN_ONE_FOUR])
def test_the_main_bus_is_kept_whatever_the_sidechain_and_passes_untouched(
    host: Host, main: int, sidechain: list[int]
) -> None:
    assert host.arrange([main, *sidechain], main)
    assert [host.arrangement(INPUT, 0), host.arrangement(OUTPUT, 0)] == [main, main]
    assert [host.arrangement(INPUT, 1) for _ in sidechain] == sidechain
    host.start()
    played = host.process([noise(main), *map(noise, sidechain)], main.bit_count())
    np.testing.assert_allclose(played, noise(main), atol=1e-7)


def test_stereo_may_have_more_outputs_but_a_refusal_changes_nothing(host: Host) -> None:
    assert host.arrange([STEREO, MONO], TWO_ONE)
    assert not host.arrange([FIVE_ONE, MONO], STEREO)
    assert [host.arrangement(INPUT, 0), host.arrangement(OUTPUT, 0)] == [STEREO, TWO_ONE]
    host.start()
    played = host.process([noise(STEREO), noise(MONO)], 3)
    np.testing.assert_allclose(played, [*noise(STEREO), np.zeros(BLOCK_FRAMES)], atol=1e-7)


def test_the_tail_is_endless_before_the_first_block_but_not_in_a_bounce(host: Host) -> None:
    assert host.tail_frames() == ENDLESS
    host.start()
    assert host.tail_frames() == ENDLESS
    host.process([noise(STEREO), noise(MONO)], 2, OFFLINE)
    assert host.tail_frames() == 0


def test_each_block_has_its_own_mode(host: Host) -> None:
    host.switch("Mute 1", 1)
    host.start()
    for mode in (REAL_TIME, OFFLINE, REAL_TIME):
        for _ in range(RATE_HZ // BLOCK_FRAMES):
            played = host.process([noise(STEREO), noise(MONO)], 2, mode)
        np.testing.assert_allclose(played[0], noise(STEREO)[0] * (mode == OFFLINE), atol=1e-6)


def test_a_measurement_through_a_stereo_sidechain_asks_to_be_saved(host: Host) -> None:
    assert host.arrange([MONO, STEREO], MONO)
    host.start()
    room, silence = rig.room(), np.zeros((1, BLOCK_FRAMES))
    air = np.zeros(BLOCK_FRAMES + len(room))
    deadline, blocks = time.monotonic() + rig.FIT_PATIENCE_SECONDS, 0
    while not host.times_dirtied:
        if blocks == RATE_HZ // BLOCK_FRAMES:
            host.switch("Measure", 1)
        heard = air[:BLOCK_FRAMES] + rig.noise(BLOCK_FRAMES, 1e-5, seed=blocks)
        played = host.process([silence, rig.stereo(heard)], 1)[0]
        air = np.r_[air[BLOCK_FRAMES:], np.zeros(BLOCK_FRAMES)]
        if played.any():
            air[:-1] += signal.fftconvolve(played, room)
        else:
            time.sleep(0.002)
        blocks += 1
        assert time.monotonic() < deadline, "the host was never told"
    assert blocks > 2 * RATE_HZ // BLOCK_FRAMES, "it was told before anything had changed"

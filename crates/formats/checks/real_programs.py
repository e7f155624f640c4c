"""Plays exports in the real CamillaDSP or PipeWire, and compares the sound with `lineal render`.

Usage: real_programs.py LINEAL camilladsp|pipewire [PROFILE.json...]
The program must be on the PATH. PipeWire runs as a private daemon with no sound card.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import soundfile  # type: ignore[import-untyped]
from numpy.typing import NDArray

Sound = NDArray[np.float64]

RATE_HZ = 48000
BAR_DB = -80
BANDS = """Filter: ON LSC Fc 105 Hz Gain 4 dB Q 0.6
Filter: ON PK Fc 31 Hz Gain -9 dB Q 9
Filter: ON PK Fc 400 Hz Gain -6 dB Q 3
Filter: ON PK Fc 2500 Hz Gain 3 dB Q 1.2
"""
OTHER_KINDS = """Filter: ON HSC Fc 8000 Hz Gain -3 dB Q 1
Filter: ON NO Fc 3000 Hz Q 8
Filter: ON AP Fc 200 Hz Q 0.8
Filter: ON BP Fc 700 Hz Q 0.05
Filter: ON LP1 Fc 15000 Hz
Filter: ON HP1 Fc 15 Hz
Filter: ON LP Fc 18000 Hz
Filter: ON L-T Fc 60 Hz Q 0.9 Fp 45 Qp 0.6
"""
ALIGNMENT = "Channel: R\nFilter: ON HP Fc 80 Hz\nDelay: 2.5 ms\nCopy: R=-0.8*R\n"
CLIENT_MODULES = ["protocol-native", "client-node", "adapter", "metadata"]
DAEMON_MODULES = [*CLIENT_MODULES, "spa-node-factory", "link-factory", "access"]


def run(*command: object) -> str:
    return subprocess.check_output([str(word) for word in command], text=True, timeout=120)


def made_profiles(lineal: str, folder: Path) -> Iterator[Path]:
    taps = np.random.default_rng(1).normal(size=(4096, 4)) * 0.02
    taps *= np.exp(-np.abs(np.arange(4096) - 300) / 300)[:, None]
    taps[300, [0, 3]] = 1
    for channels in (1, 2, 4):
        soundfile.write(
            folder / f"{channels}.wav", taps[:, [0, 3, 1, 2][:channels]], 44100, "FLOAT"
        )
    soundfile.write(folder / "matrix.wav", taps, RATE_HZ, "FLOAT")
    cases: list[tuple[str, str, list[object]]] = [
        ("peaks", "Filter: ON PK Fc 900 Hz Gain 5 dB Q 2", []),
        ("every-kind", BANDS + OTHER_KINDS, []),
        ("mono-fir", BANDS, [folder / "1.wav"]),
        ("stereo-fir", BANDS + ALIGNMENT, [folder / "2.wav"]),
        ("one-fir", BANDS + ALIGNMENT + "Channel: L\nConvolution: 1.wav", []),
        ("four-channels", BANDS + ALIGNMENT, [folder / "4.wav"]),
        ("crosstalk", BANDS + ALIGNMENT, [folder / "matrix.wav", "--matrix"]),
    ]
    for name, text, more in cases:
        profile = folder / f"{name}.json"
        (folder / "filters.txt").write_text(text)
        run(lineal, "import", folder / "filters.txt", *more, "-o", profile)
        if name == "every-kind":
            add_first_order_shelves(profile)
        yield profile
    for name, inputs, mains in [("2.1", "stereo", 2), ("5.1", "5.1", 5), ("7.1.4", "7.1.4", 11)]:
        yield made_system(lineal, folder / f"{name}.json", inputs, mains)


def made_system(lineal: str, profile: Path, inputs: str, mains: int) -> Path:
    """Designed from loudspeakers at different distances, each with an echo."""
    loudspeakers: list[object] = []
    for number in range(mains + 1):
        name = "Sub" if number == mains else f"Main{number + 1}"
        response = np.zeros(RATE_HZ // 4)
        response[[500 + 23 * number, 700 + 61 * number]] = 0.5, 0.2
        hz = np.fft.rfftfreq(len(response), 1 / RATE_HZ)
        low_hz, high_hz = (20, 200) if number == mains else (50, 30000)
        shape = (1j * hz / (low_hz + 1j * hz) * high_hz / (high_hz + 1j * hz)) ** 2
        path = profile.with_name(f"{name}.wav")
        soundfile.write(path, np.fft.irfft(np.fft.rfft(response) * shape), RATE_HZ, "FLOAT")
        loudspeakers += ["--loudspeaker", name, path]
    run(lineal, "system", *loudspeakers, "--subwoofer", "Sub", "--inputs", inputs, "-o", profile)
    return profile


def add_first_order_shelves(path: Path) -> None:
    """No imported format has them."""
    profile = json.loads(path.read_text())
    for side, frequency_hz in [("low", 300), ("high", 4000)]:
        band = {"kind": f"first_order_{side}_shelf", "frequency_hz": frequency_hz}
        feed = next(iter(profile["setups"][0]["feeds"].values()))
        feed["correction"]["eq"]["bands"].append(band | {"gain_db": -3, "q": 1})
    path.write_text(json.dumps(profile))


def play_camilladsp(configuration: Path, sound: Sound) -> Sound:
    command = ["camilladsp", "--loglevel", "error", str(configuration)]
    # From a file: when a pipe is late, CamillaDSP goes on with part of a frame.
    source = configuration.with_name("in.raw")
    source.write_bytes(sound.astype("<f4").tobytes())
    with source.open("rb") as stdin:
        played = subprocess.check_output(command, stdin=stdin, timeout=120)
    outputs = int(re.findall(r"Stdout, channels: (\d+)", configuration.read_text())[0])
    return np.frombuffer(played, "<f4").reshape(-1, outputs).astype(np.float64)


def configure_pipewire(folder: Path, export: Path) -> None:
    def common(modules: list[str]) -> dict[str, object]:
        clock = {f"default.clock.{key}": 8192 for key in ("quantum", "min-quantum", "max-quantum")}
        daemon = (
            {"core.daemon": True, "core.name": "pipewire-0"} if modules == DAEMON_MODULES else {}
        )
        return {
            "context.properties": {"support.dbus": False} | clock | daemon,
            "context.spa-libs": {
                "audio.convert.*": "audioconvert/libspa-audioconvert",
                "support.*": "support/libspa-support",
            },
            "context.modules": [{"name": f"libpipewire-module-{name}"} for name in modules],
        }

    driver = {"factory.name": "support.node.driver", "node.name": "clock", "priority.driver": 1}
    objects = {"context.objects": [{"factory": "spa-node-factory", "args": driver}]}
    (folder / "pipewire.conf").write_text(json.dumps(common(DAEMON_MODULES) | objects))
    for name in ("client.conf", "client-rt.conf"):
        (folder / name).write_text(json.dumps(common(CLIENT_MODULES)))
    (folder / "pipewire.conf.d").mkdir()
    (folder / "pipewire.conf.d" / export.name).write_bytes(export.read_bytes())
    os.environ.pop("PIPEWIRE_REMOTE", None)
    os.environ["PIPEWIRE_DEBUG"] = "1"
    for name in ("PIPEWIRE_CONFIG_DIR", "PIPEWIRE_RUNTIME_DIR", "XDG_RUNTIME_DIR"):
        os.environ[name] = str(folder)


@contextmanager
def running(*command: object) -> Iterator[subprocess.Popen[bytes]]:
    with subprocess.Popen([str(word) for word in command]) as process:
        try:
            yield process
        finally:
            process.terminate()


def wait_until(condition: Callable[[], bool]) -> None:
    deadline = time.monotonic() + 30
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError("PipeWire did not get ready")
        time.sleep(0.1)


def connect(source: str, sink: str, names: list[str]) -> None:
    """Does a session manager's work: makes each node's ports, and links them."""
    positions, channels = " ".join(names), len(names)
    audio = f"mediaType=audio mediaSubtype=raw format=F32P rate={RATE_HZ} channels={channels}"

    def ports(node: str, flag: str) -> list[str]:
        return [port for port in run("pw-link", flag).split() if port.startswith(f"{node}:")]

    def open_ports(node: str, direction: str, flag: str) -> list[str]:
        wait_until(lambda: f'"{node}"' in run("pw-cli", "list-objects", "Node"))
        setting = f"{{direction={direction} mode=dsp format={{{audio} position=[{positions}]}}}}"
        run("pw-cli", "set-param", node, "PortConfig", setting)
        wait_until(lambda: len(ports(node, flag)) == channels)
        return sorted(ports(node, flag))

    for pair in zip(
        open_ports(source, "Output", "-o"), open_ports(sink, "Input", "-i"), strict=True
    ):
        run("pw-link", *pair)


def play_pipewire(configuration: Path, sound: Sound) -> Sound:
    found = re.findall(r"audio.position = \[(.*?)\]", configuration.read_text())
    inputs, outputs = (names.split() for names in found)
    with tempfile.TemporaryDirectory() as name, ExitStack() as stack:
        folder = Path(name)
        configure_pipewire(folder, configuration)
        # Playing starts with the first link, so silence covers the making of the others.
        padded = np.pad(sound, ((4 * RATE_HZ, RATE_HZ), (0, 0)))
        soundfile.write(folder / "in.wav", padded, RATE_HZ, "FLOAT")
        stack.enter_context(running("pipewire"))
        wait_until((folder / "pipewire-0").exists)
        cat = ["pw-cat", "--target=0", "--format=f32", "-P"]
        record = ["{node.name=recorder}", "-r", f"--channels={len(outputs)}"]
        play = ["{node.name=player}", "-p", folder / "in.wav"]
        with (
            running(*cat, *record, f"--channel-map={','.join(outputs)}", folder / "out.wav"),
            running(*cat, *play, f"--channel-map={','.join(inputs)}") as player,
        ):
            connect("lineal_room_out", "recorder", outputs)
            connect("player", "lineal_room_in", inputs)
            player.wait(60)
        return np.asarray(soundfile.read(folder / "out.wav")[0])


def error_db(played: Sound, wanted: Sound) -> float:
    """Of the worst channel, with one delay for all."""
    size = len(played) + len(wanted)
    product = np.fft.rfft(played[:, 0], size) * np.fft.rfft(wanted[:, 0], size).conj()
    lag = int(np.fft.irfft(product, size).argmax())
    error = played[lag : lag + len(wanted)] - wanted
    return float(10 * np.log10(((error**2).sum(0) / (wanted**2).sum(0)).max()))


def check(lineal: str, program: str, profile: Path, folder: Path) -> float:
    run(lineal, "export", profile, "--format", "camilladsp", "-o", folder / "room.conf")
    channels = int(re.findall(r"Stdin, channels: (\d+)", (folder / "room.conf").read_text())[0])
    noise = np.random.default_rng(2).normal(size=(RATE_HZ, channels)) * 0.02
    sound = np.pad(noise, ((RATE_HZ // 4, RATE_HZ // 4), (0, 0)))
    soundfile.write(folder / "in.wav", sound, RATE_HZ, "FLOAT")
    run(lineal, "render", profile, folder / "in.wav", folder / "wanted.wav")
    run(lineal, "export", profile, "--format", program, "-o", folder / "room.conf")
    play = play_camilladsp if program == "camilladsp" else play_pipewire
    played = play(folder / "room.conf", np.pad(sound, ((0, RATE_HZ), (0, 0))))
    return error_db(played, soundfile.read(folder / "wanted.wav")[0])


def main() -> int:
    lineal, program, *given = sys.argv[1:]
    print(run(program, "--version").strip())
    failed = False
    with tempfile.TemporaryDirectory() as name:
        for profile in [Path(path) for path in given] or made_profiles(lineal, Path(name)):
            difference_db = check(lineal, program, profile, Path(name))
            print(f"{profile.stem:16}{difference_db:7.1f} dB", flush=True)
            failed |= not difference_db <= BAR_DB
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())

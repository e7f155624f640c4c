"""The application on JACK's dummy driver and on PipeWire's null sink, each a server of our own."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from application import PATIENCE_SECONDS, ROOT, headless, running, wait_until, write_profile

JACKD = ["jackd", "--no-realtime", "--timeout", "5000", "-d", "dummy", "-r48000", "-p1024"]
PIPEWIRE_CLIENT = """
context.properties = { support.dbus = false }
context.spa-libs = { support.* = support/libspa-support
                     audio.convert.* = audioconvert/libspa-audioconvert }
context.modules = [ { name = libpipewire-module-protocol-native }
                    { name = libpipewire-module-client-node }
                    { name = libpipewire-module-metadata } %s ]
"""
PIPEWIRE_SERVER = PIPEWIRE_CLIENT.replace(
    "false", "false core.daemon = true core.name = pipewire-0"
)
SERVER_MODULES = ["spa-node-factory", "access", "adapter", "link-factory"]


def output_of(*command: str | Path) -> str:
    return subprocess.check_output(command, text=True, timeout=PATIENCE_SECONDS)


def gain_db(sink: str, source: str, *wrapper: str) -> float:
    probe = Path(__file__).with_name("jack_probe.py")
    return float(output_of(*wrapper, sys.executable, probe, sink, source))


def capture_latency(port: str) -> int:
    return int(output_of("jack_lsp", "-l", port).split("capture latency = [")[1].split()[0])


@pytest.fixture
def profile(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> Path:
    monkeypatch.setenv("JACK_DEFAULT_SERVER", f"lineal-test-{os.getpid()}")
    monkeypatch.setenv("JACK_NO_START_SERVER", "1")
    return write_profile(tmp_path / "profile.json", -6)


def test_it_follows_its_file_tells_its_latency_and_ends_on_a_signal(profile: Path) -> None:
    command = headless(profile, "--audio", "jack", "--music", "system:capture_1", "--volume", "-3")
    with (
        running(profile.with_name("server"), *JACKD),
        running(profile.with_name("log"), *command) as lineal,
    ):
        lineal.wait_for("Playing 2 inputs on 2 outputs at 48000 Hz")
        assert gain_db("Lineal:in_1", "Lineal:out_1") == pytest.approx(-9, abs=0.1)
        before = capture_latency("Lineal:out_1")

        profile.write_text("{ half a fi")
        lineal.wait_for("The last profile plays on")
        assert gain_db("Lineal:in_1", "Lineal:out_1") == pytest.approx(-9, abs=0.1)

        write_profile(profile, 0)
        lineal.wait_for("leaves output 1")
        assert gain_db("Lineal:in_1", "Lineal:out_1") == pytest.approx(-9, abs=0.1)

        write_profile(profile, -12, latency=300)
        wait_until(lambda: capture_latency("Lineal:out_1") == before + 300, lineal.log.read_text)
        assert gain_db("Lineal:in_1", "Lineal:out_1") == pytest.approx(-15, abs=0.1)

        folder = Path(f"/proc/{lineal.process.pid}")
        opened = [str(link.readlink()) for link in folder.glob("fd/*")]
        sockets = {name.removeprefix("socket:")[1:-1] for name in opened if "socket:" in name}
        assert sockets and sockets <= set((folder / "net/unix").read_text().split())
        assert lineal.stop() == 0


def test_a_server_that_comes_late_or_comes_back_is_joined_unasked(profile: Path) -> None:
    with running(profile.with_name("log"), *headless(profile, "--audio", "jack")) as lineal:
        lineal.wait_for("No JACK server is running")
        for times in (1, 2):
            with running(profile.with_name("server"), *JACKD):
                lineal.wait_for("Playing", times)
                assert "system:playback_2" in output_of("jack_lsp", "-c", "Lineal:out_2")
            lineal.wait_for("has gone", times)


def test_on_pipewire_it_is_the_output_of_a_desktop(
    profile: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    folder = profile.parent
    for name in ("PIPEWIRE_RUNTIME_DIR", "PIPEWIRE_CONFIG_DIR"):
        monkeypatch.setenv(name, str(folder))
    monkeypatch.setenv("PIPEWIRE_REMOTE", "pipewire-0")
    sink = (ROOT / "packaging/lineal-sink.conf").read_text()
    card = sink.replace("lineal-input", "card").replace("Lineal Input", "Card")
    modules = " ".join(f"{{ name = libpipewire-module-{name} }}" for name in SERVER_MODULES)
    (folder / "jack.conf").write_text(PIPEWIRE_CLIENT % "")
    (folder / "pipewire.conf").write_text(PIPEWIRE_SERVER % modules + card)
    (folder / "pipewire.conf.d").mkdir()
    (folder / "pipewire.conf.d/lineal-sink.conf").write_text(sink)
    ports = ["--music", "Lineal Input:monitor_FL", "--output", "Card:playback_FL"]
    with running(
        folder / "log", "pw-jack", *headless(profile, "--audio", "jack", *ports)
    ) as lineal:
        for times in (1, 2):
            with running(folder / "server", "pipewire"):
                lineal.wait_for("Playing 2 inputs on 2 outputs", times)
                through = gain_db("Lineal Input:playback_FR", "Card:monitor_FR", "pw-jack")
                assert through == pytest.approx(-6, abs=0.1)
            lineal.wait_for("has gone", times)
        assert lineal.stop() == 0

"""Compares Lineal with independent results on real recordings.

    python benches/recordings.py LINEAL sweep STIMULUS.wav RECORDING.wav KNOWN_RESPONSE.wav
    python benches/recordings.py LINEAL formants VOWEL.wav
    python benches/recordings.py LINEAL model INPUT.wav RECORDING.wav OTHER.wav ITS_RECORDING.wav

Needs numpy, soundfile and, for formants, praat-parselmouth.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import NDArray

THIRDS_HZ = 1000 * 2.0 ** (np.arange(-13, 13) / 3)
# Praat's ceiling in hertz and its number of formants.
PRAAT_SETTINGS = [(4000, 5), (5000, 6), (5000, 5), (5500, 5)]


def thirds_db(path: Path | str) -> NDArray[np.float64]:
    samples, rate_hz = soundfile.read(path)
    power = np.abs(np.fft.rfft(samples, 1 << 18)) ** 2
    bins_hz = np.fft.rfftfreq(1 << 18, 1 / rate_hz)[1:]
    means = [power[1:][np.abs(np.log2(bins_hz / hz)) < 1 / 6].mean() for hz in THIRDS_HZ]
    return np.asarray(10 * np.log10(means), dtype=np.float64)


def sweep(lineal: str, stimulus: str, recording: str, known: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        found = Path(folder) / "found.wav"
        subprocess.run([lineal, "deconvolve", stimulus, recording, "-o", found], check=True)
        difference_db = thirds_db(found) - thirds_db(known)
    largest_db = np.abs(difference_db - difference_db.mean()).max()
    print(f"Thirds of an octave from 50 Hz to 16 kHz differ by at most {largest_db:.2f} dB")


def formants(lineal: str, vowel: str) -> None:
    import parselmouth

    found = json.loads(subprocess.check_output([lineal, "formants", vowel, "--json"]))["formants"]
    ours_hz = np.array([formant["frequency_hz"] for formant in found[:2]])
    print(f"Lineal: {ours_hz.round()} Hz")
    for ceiling_hz, count in PRAAT_SETTINGS:
        track = parselmouth.Sound(vowel).to_formant_burg(None, count, ceiling_hz)
        theirs_hz = np.nanmedian(
            [[track.get_value_at_time(n, time) for n in (1, 2)] for time in track.xs()], axis=0
        )
        percent = (100 * (ours_hz / theirs_hz - 1)).round(1)
        print(f"Praat, {count} formants to {ceiling_hz} Hz: {theirs_hz.round()} Hz, {percent} %")


def error_db(predicted: NDArray[np.float64], heard: NDArray[np.float64]) -> float:
    """With the best gain, and the best delay to 1/64 of a sample."""
    size = 2 * max(len(predicted), len(heard))
    spectrum = np.fft.rfft(predicted, size)
    likeness = np.fft.irfft(np.fft.rfft(heard, size) * spectrum.conj())
    turns = -2j * np.pi * np.fft.rfftfreq(size)
    lags = np.argmax(np.abs(likeness)) + np.arange(-32, 33) / 64
    moved = (np.fft.irfft(spectrum * np.exp(turns * lag))[: len(heard)] for lag in lags)
    explained = max((own @ heard) ** 2 / (own @ own) for own in moved)
    return float(10 * np.log10(1 - explained / (heard @ heard)))


def model(lineal: str, played: str, recording: str, other: str, other_recording: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        profile, predicted = Path(folder) / "p.json", Path(folder) / "predicted.wav"
        for structure in ("F", "auto"):
            fit = [lineal, "model", played, recording, "--structure", structure, "-o", str(profile)]
            found = json.loads(subprocess.check_output([*fit, "--json"]))
            subprocess.check_output(
                [lineal, "render", profile, other, predicted, "--listen", "speaker"]
            )
            other_db = error_db(soundfile.read(predicted)[0], soundfile.read(other_recording)[0])
            name, held_out_db = found["fit"]["structure"], found["fit"]["error_db"]
            print(f"{name}: {held_out_db:.1f} dB held out, {other_db:.1f} dB on the other signal")


if __name__ == "__main__":
    program, comparison, *files = sys.argv[1:]
    if comparison == "sweep":
        sweep(program, *files)
    elif comparison == "model":
        model(program, *files)
    else:
        formants(program, *files)

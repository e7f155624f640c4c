"""A JACK client: `jack_probe.py TO FROM` plays noise to one port, and prints the gain to another."""

import ctypes as ct
import sys
import time

import numpy as np

RMS = 0.05
BLOCKS = 40
IS_INPUT, IS_OUTPUT, NO_START_SERVER = 1, 2, 1


def main(sink: bytes, source: bytes) -> None:
    jack = ct.CDLL("libjack.so.0")
    jack.jack_client_open.restype = jack.jack_port_register.restype = ct.c_void_p
    jack.jack_port_get_buffer.restype = ct.POINTER(ct.c_float)
    client = ct.c_void_p(jack.jack_client_open(b"probe", NO_START_SERVER, None))
    ports = [
        ct.c_void_p(jack.jack_port_register(client, name, b"32 bit float mono audio", flags, 0))
        for name, flags in ((b"out", IS_OUTPUT), (b"in", IS_INPUT))
    ]
    levels: list[float] = []
    random = np.random.default_rng(0)

    def process(frames: int, _: int) -> int:
        played, heard = (
            np.ctypeslib.as_array(jack.jack_port_get_buffer(port, frames), [frames])
            for port in ports
        )
        levels.append(float(heard.std()))
        played[:] = random.choice([-RMS, RMS], frames)
        return 0

    callback = ct.CFUNCTYPE(ct.c_int, ct.c_uint32, ct.c_void_p)(process)
    jack.jack_set_process_callback(client, callback, None)
    jack.jack_activate(client)
    assert jack.jack_connect(client, b"probe:out", sink) == 0
    assert jack.jack_connect(client, source, b"probe:in") == 0
    levels.clear()
    while len(levels) < BLOCKS:
        time.sleep(0.05)
    jack.jack_client_close(client)
    # The upper quartile outlives the blocks that a busy machine drops.
    print(20 * np.log10(np.quantile(levels, 0.75) / RMS + 1e-12))


if __name__ == "__main__":
    main(sys.argv[1].encode(), sys.argv[2].encode())

"""A VST3 host of bare interface calls, for what the other hosts keep to themselves.

The numbers are places in the tables of virtual functions of the VST 3 SDK's interfaces.
"""

import ctypes as ct
from typing import Any

import numpy as np
import rig
from rig import BLOCK_FRAMES, RATE_HZ, Samples

POINTER, INT, BITS = ct.c_void_p, ct.c_int32, ct.c_uint64
COMPONENT = bytes.fromhex("E831FF31F2D54301928EBBEE25697802")
PROCESSOR = bytes.fromhex("42043F99B7DA453CA569E79D9AAEC33D")
CONTROLLER = bytes.fromhex("DCD7BBE37742448DA874AACC979C759E")
SECOND_HANDLER = bytes.fromhex("F040B4B3A36045ECABCDC045B4D5A2CC")
REAL_TIME, OFFLINE = 0, 2
INPUT, OUTPUT = 0, 1


def structure(**fields: Any) -> Any:
    return type("Structure", (ct.Structure,), {"_fields_": list(fields.items())})


Text = ct.c_uint16 * 128
Setup = structure(mode=INT, precision=INT, frames=INT, rate=ct.c_double)
Bus = structure(channels=INT, silent=BITS, samples=POINTER)
BusInfo = structure(media=INT, direction=INT, channels=INT, name=Text, kind=INT, flags=INT)
Parameter = structure(id=ct.c_uint32, title=Text, rest=ct.c_byte * 600)
Block = structure(head=INT * 5, inputs=POINTER, outputs=POINTER, rest=POINTER * 5)


def call(interface: ct.c_void_p, place: int, *arguments: Any) -> int:
    table = ct.cast(interface, ct.POINTER(ct.POINTER(POINTER)))[0]
    return int(ct.CFUNCTYPE(INT)(table[place])(interface, *arguments))


def interface_of(table: list[Any]) -> Any:
    addresses = (POINTER * len(table))(*(ct.cast(function, POINTER) for function in table))
    return ct.pointer(ct.pointer(addresses))


class Host:
    def __init__(self) -> None:
        library = ct.CDLL(str(next(rig.BUNDLE.glob("Contents/*/Lineal.so"))))
        library.ModuleEntry(None)
        library.GetPluginFactory.restype = POINTER
        factory, self.component = POINTER(library.GetPluginFactory()), POINTER()
        call(factory, 6, b"LinealRoomSpeakr", COMPONENT, ct.byref(self.component))
        self.processor, self.controller = POINTER(), POINTER()
        call(self.component, 0, PROCESSOR, ct.byref(self.processor))
        call(self.component, 0, CONTROLLER, ct.byref(self.controller))
        self.times_dirtied = 0
        self.attach_handler()

    def attach_handler(self) -> None:
        def find(_: int, name: int, found: Any) -> int:
            if ct.string_at(name, 16) != SECOND_HANDLER:
                return -1
            found[0] = ct.cast(self.handlers[1], POINTER)
            return 0

        def count(_: int, dirty: int) -> int:
            self.times_dirtied += dirty
            return 0

        query = ct.CFUNCTYPE(INT, POINTER, POINTER, ct.POINTER(POINTER))(find)
        set_dirty = ct.CFUNCTYPE(INT, POINTER, ct.c_uint8)(count)
        ignore = ct.CFUNCTYPE(INT)(lambda: 0)
        self.tables = [[query] + 6 * [ignore], [query, ignore, ignore, set_dirty] + 3 * [ignore]]
        self.handlers: list[Any] = [interface_of(table) for table in self.tables]
        call(self.controller, 16, self.handlers[0])

    def close(self) -> None:
        call(self.component, 11, 0)
        for interface in (self.processor, self.controller, self.component):
            call(interface, 2)

    def arrange(self, inputs: list[int], output: int) -> bool:
        buses = (BITS * len(inputs))(*inputs)
        return call(self.processor, 3, buses, len(inputs), ct.byref(BITS(output)), 1) == 0

    def arrangement(self, direction: int, bus: int) -> int:
        """Checks that the bus reports as many channels."""
        speakers, info = BITS(), BusInfo()
        call(self.processor, 4, direction, bus, ct.byref(speakers))
        call(self.component, 8, 0, direction, bus, ct.byref(info))
        assert info.channels == speakers.value.bit_count()
        return speakers.value

    def start(self, mode: int = REAL_TIME) -> None:
        call(self.processor, 7, ct.byref(Setup(mode, 0, BLOCK_FRAMES, RATE_HZ)))
        assert call(self.component, 11, 1) == 0
        call(self.processor, 8, 1)

    def tail_frames(self) -> int:
        return call(self.processor, 10) % 2**32

    def switch(self, name: str, value: float) -> None:
        """A running plugin takes values only with its blocks, so this pauses it."""
        call(self.processor, 8, 0)
        for index in range(call(self.controller, 8)):
            info = Parameter()
            call(self.controller, 9, index, ct.byref(info))
            if bytes(info.title).decode("utf-16-le").split("\0")[0] == name:
                call(self.controller, 15, ct.c_uint32(info.id), ct.c_double(value))
        call(self.processor, 8, 1)

    def process(self, inputs: list[Samples], outputs: int, mode: int = REAL_TIME) -> Samples:
        """One block. Each input bus is an array of channels."""
        audio = [np.array(bus, np.float32) for bus in inputs]
        audio.append(np.full((outputs, BLOCK_FRAMES), np.nan, np.float32))
        rows = [(POINTER * len(bus))(*(row.ctypes.data for row in bus)) for bus in audio]
        buses = (Bus * len(rows))(*(Bus(len(own), 0, ct.addressof(own)) for own in rows))
        head = (mode, 0, BLOCK_FRAMES, len(inputs), 1)
        block = Block(head, ct.addressof(buses), ct.addressof(buses[-1]))
        assert call(self.processor, 9, ct.byref(block)) == 0
        return audio[-1]

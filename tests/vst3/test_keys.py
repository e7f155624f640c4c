"""Keys in the real window, inside a bare X11 window of ours. It needs a display and xdotool."""

import ctypes as ct
import os
import subprocess
import time
from collections.abc import Callable

import pytest
from bare_host import INT, POINTER, Host, call

KEY_PRESS, KEY_PRESS_MASK = 2, 1
PATIENCE_SECONDS = 60

pytestmark = pytest.mark.skipif("LINEAL_WINDOWS" not in os.environ, reason="opens a window")


def xdotool(*arguments: object) -> None:
    subprocess.run(["xdotool", *map(str, arguments)], check=True)


def repeat_until(action: Callable[[], None], holds: Callable[[], bool]) -> None:
    """The window takes keys only once it has been drawn."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not holds():
        assert time.monotonic() < deadline
        action()
        time.sleep(2)


def test_the_space_bar_reaches_the_host_and_ctrl_plus_zooms() -> None:
    x11 = ct.CDLL("libX11.so.6")
    x11.XOpenDisplay.restype = POINTER
    display = POINTER(x11.XOpenDisplay(None))
    root = x11.XDefaultRootWindow(display)
    parent = x11.XCreateSimpleWindow(display, root, 0, 0, 1400, 900, 0, 0, 0)
    x11.XSelectInput(display, parent, KEY_PRESS_MASK)
    x11.XMapWindow(display, parent)
    x11.XSync(display, False)
    host = Host()
    host.start()
    table = ct.cast(host.controller, ct.POINTER(ct.POINTER(POINTER)))[0]
    view = POINTER(ct.CFUNCTYPE(POINTER)(table[17])(host.controller, b"editor"))
    assert call(view, 4, POINTER(parent), b"X11EmbedWindowID") == 0

    def width() -> int:
        edges = (INT * 4)()
        call(view, 9, edges)
        return int(edges[2])

    def has_key() -> bool:
        event = (ct.c_long * 24)()
        return bool(x11.XCheckTypedWindowEvent(display, parent, KEY_PRESS, event))

    def click_and_press(key: str) -> None:
        xdotool("mousemove", "--window", parent, 600, 5, "click", 1, "sleep", 0.5, "key", key)

    try:
        assert width() == 1200
        repeat_until(lambda: click_and_press("ctrl+equal"), lambda: width() > 1200)
        while has_key():
            pass
        click_and_press("1")
        time.sleep(2)
        assert not has_key()
        repeat_until(lambda: click_and_press("space"), has_key)
    finally:
        call(view, 5)
        call(view, 2)
        host.close()

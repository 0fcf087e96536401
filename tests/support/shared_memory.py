"""A /dev/shm for this process and its children alone.

All of a user's JACK servers keep one database there. Each removes it as it ends, and clients that then make it anew
together can get a bus error, or hang. Whatever starts PortAudio is such a client.
"""

import ctypes
import sys

_CLONE_NEWNS, _MS_PRIVATE = 0x20000, 1 << 18


def use_private_shared_memory():
    """It stays shared without the right to mount. Only this thread, and those that it starts later, see the change."""
    if sys.platform != "linux":
        return
    libc = ctypes.CDLL(None)
    # Unless it is made private first, the mount may spread to the whole machine.
    if libc.unshare(_CLONE_NEWNS) == 0 and libc.mount(None, b"/dev/shm", None, ctypes.c_ulong(_MS_PRIVATE), None) == 0:
        libc.mount(b"tmpfs", b"/dev/shm", b"tmpfs", ctypes.c_ulong(0), None)

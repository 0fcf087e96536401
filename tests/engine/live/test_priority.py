"""Real-time priority for an ordinary user, on buses of the tests' own."""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil
import pytest

from support.command import PARTITA, wait_for
from support.desktop import started
from support.rtkit import AS_NOBODY, private_bus, rtkit, serve

pytestmark = [pytest.mark.server, pytest.mark.skipif(os.getuid() != 0, reason="only root can start rtkit-daemon")]

LIVE = *PARTITA, "live", "--demo", "--output", "none", "--report", "report.json"
LIMITS = {"MaxRealtimePriority": ("i", 5), "RTTimeUSecMax": ("x", 200_000), "MinNiceLevel": ("i", -15)}
BUSY = """
import hashlib, os, signal, threading
from partita.engine.base import scheduling
go = threading.Event()
def work():
    go.wait()
    hashlib.pbkdf2_hmac("sha512", b"", b"", 1_000_000)  # As a plugin does, it works without the GIL.
    print(scheduling.is_realtime([0]))
    os.write(writer, b".")
reader, writer = os.pipe()
worker = threading.Thread(target=work)
worker.start()
scheduling.ask_desktop_for_priority([worker.native_id], []).join()
print(scheduling.is_realtime([worker.native_id]))
signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGXCPU])
go.set()
os.read(reader, 1)  # The main thread is deaf meanwhile, as while it loads a plugin.
"""


@pytest.fixture
def as_user():
    """Gives the keywords for a process in a home of its own, with these buses."""
    with tempfile.TemporaryDirectory() as home:
        os.chmod(home, 0o777)
        own = {"PATH": os.environ["PATH"], "HOME": home, "XDG_RUNTIME_DIR": home}
        yield lambda system, session: {
            "cwd": home,
            "env": own | {"DBUS_SYSTEM_BUS_ADDRESS": system, "DBUS_SESSION_BUS_ADDRESS": session},
        }


def policies(process):
    children = psutil.Process(process.pid).children()
    with contextlib.suppress(psutil.NoSuchProcess, ProcessLookupError):  # The thread that asks for priority ends.
        return [os.sched_getscheduler(thread.id) & 0xFF for child in children for thread in child.threads()]
    return []


def test_rtkit_raises_the_audio_thread_alone_and_the_report_says_so(as_user):
    with rtkit() as system, private_bus() as empty:
        for bus, granted in ((system, True), (empty, False)):
            options = as_user(bus, empty)
            with started(*AS_NOBODY, *LIVE, "--seconds", 2, **options) as live:
                if granted:
                    wait_for(lambda live=live: policies(live).count(os.SCHED_RR) == 1, "a real-time thread")
                assert live.wait(60) == 0
            assert json.loads(Path(options["cwd"], "report.json").read_text())["realtime_priority"] is granted


def test_the_portal_stands_in_and_a_thread_that_runs_on_steps_down_before_the_kernel_kills_it(as_user):
    def portal(method, arguments):
        if method == "Get":
            return "v", (LIMITS[arguments[1]],)
        if method == "MakeThreadHighPriorityWithPID":
            os.setpriority(os.PRIO_PROCESS, *arguments[1:])
        else:
            assert (method, arguments[2]) == ("MakeThreadRealtimeWithPID", 5)
            os.sched_setscheduler(arguments[1], os.SCHED_RR | os.SCHED_RESET_ON_FORK, os.sched_param(5))
        return ()

    with private_bus() as bus:
        serve(bus, "org.freedesktop.portal.Desktop", portal)
        done = subprocess.run([*AS_NOBODY, sys.executable, "-c", BUSY], capture_output=True, **as_user(bus, bus))
    assert (done.returncode, done.stdout.split()) == (0, [b"True", b"False"]), done.stderr


def test_priority_that_was_not_given_is_asked_for_again(as_user):
    asked = []

    def portal(method, arguments):
        if method == "Get":
            return "v", (LIMITS[arguments[1]],)
        if method == "MakeThreadRealtimeWithPID":
            asked.append(arguments[1])
            if len(asked) > 1:
                os.sched_setscheduler(arguments[1], os.SCHED_RR | os.SCHED_RESET_ON_FORK, os.sched_param(5))
        return ()

    with private_bus() as bus:
        serve(bus, "org.freedesktop.portal.Desktop", portal)
        with started(*AS_NOBODY, *LIVE, **as_user(bus, bus)) as live:
            wait_for(lambda: os.SCHED_RR in policies(live), "a real-time thread", 60)
    assert len(asked) == 2

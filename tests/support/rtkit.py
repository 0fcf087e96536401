"""The real rtkit-daemon on a private system bus, and an ordinary user to ask it. Both need root."""

import contextlib
import os
import subprocess
import tempfile
import threading
from pathlib import Path

from jeepney import HeaderFields, MessageType, message_bus, new_method_return
from jeepney.io.blocking import open_dbus_connection

from support.command import wait_for
from support.desktop import started
from support.pulse_server import is_listening

# It keeps the right to read, since Python or the project may lie in root's home. That gives it no priority.
AS_NOBODY = "setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"
AS_NOBODY += "--inh-caps=+dac_read_search", "--ambient-caps=+dac_read_search"

_BUS = """<busconfig><listen>{}</listen><auth>EXTERNAL</auth><policy context="default">
<allow user="*"/><allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/></policy></busconfig>"""


@contextlib.contextmanager
def private_bus():
    """Yield its address."""
    with tempfile.TemporaryDirectory(prefix="bus") as folder:
        os.chmod(folder, 0o755)
        address, settings = f"unix:path={folder}/socket", Path(folder, "bus.conf")
        settings.write_text(_BUS.format(address))
        with started("dbus-daemon", "--nofork", f"--config-file={settings}", stderr=subprocess.DEVNULL):
            wait_for(lambda: is_listening(f"{folder}/socket"), "the bus")
            yield address


def serve(address, name, answer):
    """Until the bus ends. `answer` takes a method's name and arguments, and returns a signature and values."""
    connection = open_dbus_connection(address)
    connection.send_and_get_reply(message_bus.RequestName(name))

    def work():
        with contextlib.suppress(OSError), connection:
            while call := connection.receive():
                if call.header.message_type == MessageType.method_call:
                    reply = answer(call.header.fields[HeaderFields.member], call.body)
                    connection.send(new_method_return(call, *reply))

    threading.Thread(target=work, daemon=True).start()


@contextlib.contextmanager
def rtkit():
    """Yield the bus's address. A stand-in for polkit says yes, as the real one does to whoever sits at the screen."""
    with private_bus() as address:
        serve(address, "org.freedesktop.PolicyKit1", lambda *_: ("(bba{ss})", ((True, False, {}),)))
        # Its watchdog would act on the whole machine.
        command = "/usr/libexec/rtkit-daemon", "--no-canary", "--no-chroot", "--no-limit-resources", "--stderr"
        environment = {**os.environ, "DBUS_SYSTEM_BUS_ADDRESS": address}
        with started(*command, env=environment, stderr=subprocess.DEVNULL), open_dbus_connection(address) as bus:
            question = message_bus.NameHasOwner("org.freedesktop.RealtimeKit1")
            wait_for(lambda: bus.send_and_get_reply(question).body[0], "rtkit-daemon")
            yield address

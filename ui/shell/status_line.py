"""The line at the bottom: a hint, and latency, load and xruns."""

from typing import Protocol

from partita.engine.mixer.strip import Strip
from partita.ui.kit.widgets import Bar, ElidedLabel, plain_label

_PRIORITY = {True: ["Real-time"], False: ["No real-time priority"], None: []}


class OscReceiver(Protocol):
    """The command line's OSC server, as the status line sees it."""

    port: int

    @property
    def ignored(self) -> int: ...


class StatusLine(Bar):
    def __init__(self, osc: OscReceiver | None) -> None:
        super().__init__("status", (12, 4), spacing_px=14)
        self._osc = osc
        self.hint = ElidedLabel("caption")
        self.add(self.hint, stretch=1)
        self.lamp = plain_label(style="lamp")
        self.figures = plain_label(style="caption")
        self.figures.setToolTip(
            "Latency is what Partita adds, and after it what the devices report. "
            "Load is the share of each block's time that the processing takes."
        )
        self.remote = plain_label(style="caption")
        self.add(self.remote)
        self.add(self.lamp)
        self.add(self.figures)

    def refresh(self, strip: Strip, crossovers_ms: float) -> None:
        session, osc = strip.session, self._osc
        self.remote.setText(f"OSC {osc.port}: {osc.ignored:,} ignored" if osc else "")
        shared_state, statistics, output = session.shared_state, session.statistics, session.output
        lamps = ["Limiting"] * output.is_limiting + [f"Ducked {-output.duck_db:.0f} dB"] * (output.duck_db < 0)
        self.lamp.setText("  ".join(lamps))
        self.lamp.setVisible(bool(lamps))
        if shared_state is None:
            self.figures.setText("Off" if not strip.is_on else "No sound" if strip.problem else "Starting…")
            return
        added_ms = 1000 * session.engine_status.latency_frames / shared_state.rate_hz
        devices_ms = 1000 * session.engine_status.device_latency_s
        parts = (
            f"{shared_state.rate_hz / 1000:g} kHz, {statistics.block_frames} frames",
            f"Latency {added_ms:.1f} ms"
            + (f" + up to {crossovers_ms:.0f} ms in crossovers" if crossovers_ms >= 1 else "")
            + (f" + {devices_ms:.0f} ms in devices" if devices_ms >= 1 else ""),
            f"Load {statistics.load:.0%}",
            f"Xruns {statistics.xruns}",
            *_PRIORITY[session.engine_status.is_realtime],
        )
        self.figures.setText("   ·   ".join(parts))

"""EasyEffects' stereo tools, which are Calf's, as a correction's sends."""

import math
from typing import NamedTuple

import numpy as np

from partita.engine.base.arrays import Floats, from_db
from partita.engine.eqfiles.draft import Draft
from partita.engine.eqfiles.readers.easyeffects.convolver import OFF_DB
from partita.engine.eqfiles.tables import Table, choice, number, switch, text
from partita.engine.preset.correction import Send

_TO_MID_SIDE = np.array([[0.5, 0.5], [0.5, -0.5]])
_LEVEL_DB = (-400, 40)


class StereoMatrix(NamedTuple):
    """Two matrices of (outputs, inputs) with a delay of one channel between them, and a dry share beside all that."""

    before: Floats
    delay_ms: float  # Of the right channel, or if negative of the left.
    after: Floats
    dry: float

    @property
    def mid_and_width(self) -> tuple[float, float] | None:
        """The factor of the mid, and that of the side relative to it, if there is no more to it."""
        matrix = self.after @ self.before + self.dry * np.eye(2)
        own, other = map(float, matrix[0])
        if self.delay_ms or not np.allclose(matrix[1], (other, own)) or own + other < from_db(OFF_DB):
            return None
        return own + other, (own - other) / (own + other)

    def add_to(self, draft: Draft) -> None:
        is_late = np.array([self.delay_ms < 0, self.delay_ms > 0])
        direct = self.after[:, ~is_late] @ self.before[~is_late] + self.dry * np.eye(2)
        if self.delay_ms:
            draft.mix(_sends(self.before[is_late], ("L", "R"), ("V1",)))
            draft.increase(("V1",), "delay_ms", abs(self.delay_ms))
            draft.mix(_sends(np.hstack([direct, self.after[:, is_late]]), ("L", "R", "V1"), ("L", "R")))
        elif not np.allclose(direct, np.eye(2)):
            draft.mix(_sends(direct, ("L", "R"), ("L", "R")))


def read_stereo_tools(settings: Table) -> StereoMatrix:
    """All of its settings but the soft clipper."""
    signs = [0 if switch(settings, f"mute{side}") else -1 if switch(settings, f"phase{side}") else 1 for side in "lr"]
    before = np.diag(signs) @ _routing(settings) @ np.diag(_balance(settings, "balance-in"))
    base = number(settings, "stereo-base", 0, (-1, 1))
    widening = np.eye(2) + max(base, base / 2) * np.array([[1, -1], [-1, 1]])
    angle = math.radians(number(settings, "stereo-phase", 0, (0, 360)))
    rotation = np.array([[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]])
    after = _level(settings, "wet") * np.diag(_balance(settings, "balance-out")) @ rotation @ widening
    delay_ms = number(settings, "delay", 0, (-20, 20)) / 2  # Calf delays by half of what its control shows.
    return StereoMatrix(before, delay_ms, after, _level(settings, "dry", OFF_DB))


def _routing(settings: Table) -> Floats:
    levels = np.diag([_level(settings, "middle-level"), _level(settings, "side-level")])
    side_balance = _balance(settings, "side-balance")
    to_left_right = np.column_stack([_balance(settings, "middle-panorama"), side_balance * (1, -1)]) @ levels
    modes: dict[str, Floats] = {
        "LR > LR": to_left_right @ _TO_MID_SIDE,
        "LR > MS": levels @ _TO_MID_SIDE * side_balance,
        "MS > LR": to_left_right,
        "LR > LL": np.array([[1.0, 0.0]] * 2),
        "LR > RR": np.array([[0.0, 1.0]] * 2),
        "LR > L+R": np.full((2, 2), 0.5),
        "LR > RL": to_left_right @ _TO_MID_SIDE[:, ::-1],
    }
    return choice({"mode": text(settings, "mode", "LR > LR").partition("(")[0]}, "mode", modes, modes["LR > LR"])


def _balance(settings: Table, key: str) -> Floats:
    """The factors of left and right. It only turns the far side down."""
    balance = number(settings, key, 0, (-1, 1))
    return np.array([min(1 - balance, 1), min(1 + balance, 1)])


def _level(settings: Table, key: str, default_db: float = 0) -> float:
    level_db = number(settings, key, default_db, _LEVEL_DB)
    return from_db(level_db) if level_db > OFF_DB else 0.0


def _sends(matrix: Floats, sources: tuple[str, ...], targets: tuple[str, ...]) -> list[Send]:
    """A target that gets nothing needs a send of 0, or it would keep what it had."""
    sends = []
    for target, row in zip(targets, matrix.round(12).tolist(), strict=True):
        heard = [Send(source, target, factor) for source, factor in zip(sources, row, strict=True) if factor]
        sends += heard or [Send(sources[0], target, 0)]
    return sends

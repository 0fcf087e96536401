"""From an insert in a preset to an effect that has its settings. Control thread."""

from partita.engine.dsp.pace import LONGEST_BLOCK_FRAMES
from partita.engine.effects.effect import Effect, PluginError
from partita.engine.preset.insert import Insert, full_path
from partita.engine.rack.params import decode_state
from partita.engine.rack.switching import Host

_GUESSED_FRAMES = 256


def block_size(effect: Effect, host: Host) -> tuple[int, bool]:
    """The size to prepare an effect for, and whether its blocks must be gathered."""
    if not effect.whole_blocks:
        return host.most_frames, False
    pace = host.pace
    if pace.is_steady(host.patience_frames) and (frames := pace.size_that_fits(effect.power_of_two_blocks)):
        return frames, False
    # A long block may be a whole signal, which comes out exactly and on time without gathering.
    is_hopeless = effect.power_of_two_blocks and pace.frames <= LONGEST_BLOCK_FRAMES
    return (_GUESSED_FRAMES, False) if pace.sparing and not is_hopeless else (pace.rebuffered_frames, True)


def set_up(effect: Effect, insert: Insert, host: Host, channels: int, frames: int) -> None:
    """All that comes before the insert's `params`."""
    state = decode_state(insert.state)
    effect.prepare(host.stream.rate_hz, channels, frames)
    effect.set_tempo(host.tempo_bpm)
    if insert.preset:
        effect.load_preset(insert.preset)
    if state:
        effect.load_state(state)
    for name, path in insert.files.items():
        if path:
            effect.set_file(name, full_path(path))
    if insert.sidechain:
        if not effect.has_side_chain:
            raise PluginError("it has no side chain. Remove sidechain.")
        for symbol, value in effect.side_chain_settings.items():
            effect.set_parameter(symbol, value)

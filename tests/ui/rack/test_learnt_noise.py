"""What the noise reducer has learnt lies in the engine alone, and must outlast Undo and A/B."""

import pytest

from partita.engine import Preset
from partita.engine.editing import inserts
from partita.engine.mixer.open_preset import OpenPreset
from support.jack_server import JackServer, Rig
from support.rack import built_in
from support.signals import noise
from support.window import open_window

pytestmark = pytest.mark.server


def test_a_learnt_noise_outlasts_undo_after_a_save_its_removal_and_the_other_side(display, tmp_path):
    preset, place = Preset(inserts=(built_in("denoise"),)), (None, 0)
    with (
        JackServer(),
        Rig(noise(48_000, rms=0.01)) as rig,
        open_window(display, preset, preset_path=str(tmp_path / "p.toml")) as user,
    ):
        window, document = user.window, user.window.document
        rig.connect()

        def running():
            user.wait_for(lambda: window.session.is_caught_up, "the engine")
            user.wait_for(lambda: document.status(place), "the status")
            return user.wait_for(window.session.insert_states, "the reducer")[place]

        def learn():
            before = running()
            document.edit(lambda old: inserts.change(old, place, params={"learn": True}))
            user.wait_for(lambda: running() != before, "the noise")
            document.edit(lambda old: inserts.change(old, place, params={"learn": False}))
            return running()

        for _ in range(2):
            learnt = learn()
            document.edit(lambda old: old.replace(preamp_db=-3))
            window.files.save()
            document.undo()
            assert (user.preset.preamp_db, running()) == (0, learnt)

        learnt = learn()
        document.edit(lambda old: inserts.remove(old, place))
        user.wait_for(lambda: not window.session.plugins.status, "the reducer to go")
        document.undo()
        assert running() == learnt

        document.edit(lambda old: inserts.remove(old, place))
        user.wait_for(lambda: not window.session.plugins.status, "the reducer to go")
        document.edit(lambda _: preset)
        learnt = learn()
        document.edit(lambda old: old.replace(preamp_db=-3))
        running()
        document.undo()
        assert running() == learnt, "a new reducer does not get the old one's noise"

        learnt = learn()
        document.set_matching(False)
        document.switch_side()
        document.open(OpenPreset.new(Preset()))
        user.wait_for(lambda: not window.session.plugins.status, "the reducer to go")
        document.switch_side()
        assert running() == learnt

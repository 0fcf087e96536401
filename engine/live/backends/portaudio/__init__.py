"""JACK, ALSA, Core Audio and the host APIs of Windows, through PortAudio."""

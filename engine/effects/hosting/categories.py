"""One list of categories for all formats."""

import re

OTHER = "Other"
# The first that fits is taken, so the more telling words come first.
_WORDS = {
    "Dynamics": r"dynamic|compress|comp(x2)?\b|limit|maximi[sz]|expand|\bgate|gate\b|de-?ess|level+er|transient",
    "Reverb": r"verb|convol|impulse|\bplate\b",
    "Modulation": r"modulat|chorus|flange|phaser|tremolo|vibrato|vibe\b|rotary|leslie|wah\b",
    "Delay": r"delay|echo",
    "Distortion": r"distort|satur|drive|fuzz|shaper|simulator|valve|tube|clip|crush|decimat|cabinet|excit",
    "Pitch": r"pitch|harmoni[sz]er|tune\b|octaver",
    "Equaliser": r"equali[sz]|eq(\d|\b|plugin)|\bshelf|\bshelv",
    "Filter": r"filter|(low|high|band|all).?pass|crossover|notch|\bcomb\b",
    "Restoration": r"restoration|de-?nois|noise.?(red|supp)|smooth|resonance",
    "Spatial": r"spatial|surround|ambisonic|width|\bpan|crossfeed|binaural",
    "Analyser": r"analy[sz]|meter\b|scope|tuner",
    "Utility": r"utility|amplifier|\bgain\b|mixer|mixing|converter|matrix|invert|tools",
}
CATEGORIES = (*sorted(_WORDS), OTHER)


def category_for(*hints: str) -> str:
    """From the first hint that tells: a plugin's own classes, and then its name."""
    found = (name for hint in hints for name, words in _WORDS.items() if re.search(words, hint, re.IGNORECASE))
    return next(found, OTHER)

"""The parts of the analyser. Private."""

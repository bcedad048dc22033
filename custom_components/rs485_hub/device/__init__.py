"""The parts of one running device. None of them knows the coordinator."""

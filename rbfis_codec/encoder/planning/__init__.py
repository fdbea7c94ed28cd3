"""The encoder's policy: every choice between ways of coding, with its reason. Start at `plan.py`."""

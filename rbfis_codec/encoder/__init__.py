"""All that only encoding uses, apart from the searches of the methods. Start at `encoding.py`."""

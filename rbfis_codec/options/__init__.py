"""The options of encoding and decoding. A public function checks them once, and passes one object on.

Nothing here loads NumPy, since the command's help shows the defaults and ranges.
"""

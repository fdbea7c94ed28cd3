"""A module for each family of picture files.

    read(file, max_pixels) -> Picture      as stored: `pictures.read` turns and checks it afterwards
    write(picture, name) -> bytes          of a picture that `pictures.write` found the format to hold

Both run inside `guard.guarded`. A reader checks the size in the header before it allocates, and accounts for
every part of the file in the `ledger`, where it also reports damage that the libraries pass over.
"""

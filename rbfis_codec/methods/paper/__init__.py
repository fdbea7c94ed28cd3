"""Method `paper`: the codec of Bouboulis, Dalla and Drakopoulos, J. Approx. Theory 141 (2006), section 5.

`search` chooses the maps, `rifs` iterates them, `syntax` stores them, and `geometry` has their sizes.
"""

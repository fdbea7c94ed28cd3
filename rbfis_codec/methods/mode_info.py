"""The bits of a mode info byte, which tells contexts and the post-filter about a sample's section."""

LOG_SIZE_MASK = 0b111
ENERGY_SHIFT = 5  # the top three bits grow with the sum of the sizes of the section's terms

# While a plane is being coded, the two bits between hold the section's kind.
KIND_SHIFT = 3
KIND_MASK = 0b11

# In a finished plane, they say whether the sample's cell lies at its section's left side and at its top.
AT_LEFT_SHIFT = 3
AT_TOP_SHIFT = 4

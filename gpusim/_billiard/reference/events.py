"""The kinds of event. Events at one instant are taken in this order, and then in the order of their particles."""

# A CROSSING is of the middle of a channel or of the periodic boundary. An ENTRY is into a gate, a SECOND_ENTRY into the
# second channel of round urns, and an EXIT is from either into an urn.
CROSSING, ENTRY, EXIT, CHANNEL_WALL, URN_WALL, SECOND_ENTRY = range(6)

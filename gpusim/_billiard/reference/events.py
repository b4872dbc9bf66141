"""What can happen to a particle, and where it can be."""

CROSSING, ENTRY, EXIT, CHANNEL_WALL, URN_WALL, SECOND_ENTRY = range(6)  # ties go in this order, then by particle
IN_URN, IN_GATE, IN_SECOND = range(3)  # values of `in_channel`

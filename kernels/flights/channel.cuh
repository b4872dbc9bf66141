// The flight through a channel. This is the twin of gpusim/_billiard/cpu/flights/channel.py.
#pragma once
#include "flights/signs.cuh"
#include "geometry.cuh"
#include "particle.cuh"

// Where a particle is after some time between the channel's walls.
struct ChannelExit {
    Real y;
    Real flip;  // this is -1 if the walls have turned vy round, and otherwise 1
};

// Take back a rounding error that has put y outside the channel.
template <typename R>
DEVICE R within_channel(const Channel<R>& channel, R y) {
    return smaller(larger(y, -channel.half_width), channel.half_width);
}

// Return the time from the mouth to the channel's middle, where `secant` is 1 / |vx|. However short the channel is, the
// result is large enough for the crossing to come after the entry.
template <typename R>
DEVICE R time_to_middle(const Channel<R>& channel, R entry_time, R secant, Speed speed) {
    return larger(R(speed.time_for(channel.half_length * secant)), entry_time * R(0x1p-52));
}

// Follow y along a path of this length. The path is straight if the channel is unfolded at its walls.
DEVICE ChannelExit channel_flight(const Channel<Real>& channel, Real y, Real sin, Real length) {
    const Real unfolded = y + sin * length;
    const Real bounces = floor(unfolded * channel.per_width + Real(0.5));
    const Real flip = sign_by_parity(bounces);
    return {within_channel(channel, times_sign(unfolded - bounces * (2 * channel.half_width), flip)), flip};
}

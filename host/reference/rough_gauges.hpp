#pragma once

#include "reference/bridge.hpp"
#include "reference/recorder.hpp"

namespace macrostep {

/// Shows a recorder a piece of a noisy step: its chord, and then the peaks and crossings of its
/// bridge. The curves that share noise with `lift` keep to the chord. Unless `nudge` is
/// empty, the piece ends on the wall of a switch, and that would take the state across. No peak is
/// taken of the noise of states that are `unwatched`.
void record_rough_piece(Recorder& recorder, Roughness& roughness, const Model& model,
                        const Leg& piece, const StateVector& lift, const Dice& dice,
                        const StateVector& nudge, const StateVector& unwatched);

}  // namespace macrostep

#pragma once

#include "reference/bridge.hpp"
#include "reference/recorder.hpp"

namespace macrostep {

/// Shows a recorder a piece of a noisy step: its chord, and then the peaks and crossings of its
/// bridge. The curves that share noise with `lift` keep to the chord.
void record_rough_piece(Recorder& recorder, Roughness& roughness, const Model& model,
                        const Leg& piece, const StateVector& lift, const Dice& dice);

}  // namespace macrostep

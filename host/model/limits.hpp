#pragma once

#include <cstddef>
#include <cstdint>

// docs/study-file.md states these to users.
namespace macrostep::limits {

constexpr std::size_t kStudyBytes = std::size_t{16} << 20U;
constexpr std::size_t kTableBytes = std::size_t{2} << 30U;
constexpr std::size_t kSbmlBytes = std::size_t{64} << 20U;
constexpr std::size_t kXmlDepth = 1'000;
constexpr std::size_t kOperands = 10'000;  // of a MathML formula, along any one way into it
constexpr std::size_t kSubmodelDepth = 30;
constexpr std::size_t kSubmodelFiles = 100;
constexpr std::size_t kSubmodelElements = 50'000;
constexpr std::size_t kTranslated = 2'000'000;  // the work of writing out an XPPAUT file
constexpr std::size_t kOddNames = 100;          // such as k-1, in an XPPAUT file
constexpr std::size_t kNameBytes = 200;         // a name becomes a directory in a Zarr store
constexpr std::size_t kValues = 1'200'000;
constexpr std::size_t kNames = 200'000;
constexpr std::size_t kStates = 20'000;
constexpr std::size_t kFactoredStates = 2'000;  // for an LU
constexpr std::size_t kNestedSizes = 16;
constexpr std::size_t kEvents = 1'000;
constexpr std::size_t kSchedules = 4'000;  // listed times and ranges, over all events
constexpr std::size_t kFeatures = 2'000;
constexpr std::size_t kNestedFunctions = 200;
constexpr std::size_t kArguments = 200;
constexpr std::size_t kLabelBytes = 200;
constexpr std::size_t kOperations = 2'000'000;
constexpr std::size_t kExpressionOperations = 500'000;
constexpr std::uint64_t kSavedTimes = 1'000'000;
constexpr std::uint64_t kValuesPerMember = 20'000'000;
constexpr std::uint64_t kMembers = std::uint64_t{1} << 53U;  // exact as a double
constexpr std::uint64_t kMicroSteps = 1'000'000;
constexpr std::uint64_t kAdaptiveSteps = 1'000'000'000;
constexpr double kLeastRtol = 1e-14;
constexpr double kFixedStepEvaluations = 1e12;

}  // namespace macrostep::limits

#include "io/zarr_layout.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>

#include "io/layout.hpp"
#include "util/text.hpp"

namespace macrostep {
namespace {

constexpr std::uint64_t kMebibyte = std::uint64_t{1} << 20U;
constexpr std::uint64_t kLargestChunkBytes = 4 * kMebibyte;  // stores of format 2 rely on it

std::size_t bytes_of_member(const FieldArray& array, std::size_t width) {
  return width * array.parts[0].field->length * array.cells;
}

// The characters that a store holds for each member's label.
std::size_t width_of(const Ensemble::Label& label) {
  std::size_t width = 1;
  for (const std::string& row : label.rows) width = std::max(width, to_utf32(row).size());
  return width;
}

}  // namespace

std::string StoreLayout::Array::file(std::uint64_t member) const {
  std::string path = fmt::format("{}/{}", folder, member / chunk);
  for (std::size_t d = 1; d < rank; ++d) path += ".0";
  return path;
}

StoreLayout::StoreLayout(const Problem& problem, const Provenance& provenance)
    : format(provenance.format),
      members(problem.ensemble.size()),
      segment(format == 1 ? Layout(problem).portion : provenance.segment),
      fields(field_arrays(problem)) {
  using Kind = Array::Kind;
  const auto add = [&](Kind kind, std::size_t index, const std::string& name, std::size_t bytes,
                       std::size_t rank = 1) {
    const std::uint64_t fitting =
        std::bit_floor(std::max<std::uint64_t>(kLargestChunkBytes / bytes, 1));
    arrays.push_back({kind, index, name, provenance.folder(name), bytes, rank,
                      format == 1 ? segment : std::min(segment, fitting)});
  };
  for (std::size_t i = 0; i < fields.size(); ++i) {
    const FieldArray& array = fields[i];
    add(Kind::field, i, array.name, bytes_of_member(array, provenance.precision == "f32" ? 4 : 8),
        (array.is_timed ? 2 : 1) + array.dimensions.size());
  }
  const Ensemble& ensemble = problem.ensemble;
  for (std::size_t i = 0; i < ensemble.names().size(); ++i)
    add(Kind::varied, i, ensemble.names()[i], sizeof(double));
  for (std::size_t i = 0; i < ensemble.labels().size(); ++i)
    add(Kind::label, i, ensemble.labels()[i].name,
        width_of(ensemble.labels()[i]) * sizeof(char32_t));
  if (!provenance.suspect.empty()) add(Kind::suspect, 0, provenance.suspect, 1);
  add(Kind::status, 0, "status", sizeof(Status));
}

MemberRange StoreLayout::segment_of(std::uint64_t member) const {
  const std::uint64_t first = member - member % segment;
  return {first, std::min(segment, members - first)};
}

std::string StoreLayout::checksums_file(std::uint64_t member) const {
  return fmt::format("status/.checksums-{}", member / segment);
}

// A kill loses a segment, so there are 16 or more, unless that makes many small files.
std::uint64_t choose_segment(const Problem& problem, Precision precision, std::uint64_t ranks) {
  const std::vector<FieldArray> arrays = field_arrays(problem);
  std::uint64_t widest = 1;
  std::uint64_t whole = 1;
  for (const FieldArray& array : arrays) {
    widest = std::max(widest, bytes_of_member(array, scalar_bytes(precision)));
    whole += bytes_of_member(array, scalar_bytes(precision));
  }
  const Layout layout(problem);
  const std::uint64_t usual = std::clamp<std::uint64_t>(layout.members / 16, 16, kMostInSegment);
  std::uint64_t segment =
      std::bit_floor(std::clamp<std::uint64_t>(256 * kMebibyte / whole, 1, usual));
  while (layout.members / segment * arrays.size() > 256 && layout.members / segment >= 8 &&
         segment * widest < kLargestChunkBytes / 2 && segment * whole < 2048 * kMebibyte &&
         segment < kMostInSegment)
    segment *= 2;
  while (segment > 1 && (layout.members + segment - 1) / segment < ranks) segment /= 2;
  return std::max(segment, layout.block);
}

std::string checksums_text(const Checksums& checksums) {
  std::string text;
  for (const auto& [file, digest] : checksums) text += fmt::format("{}  {}\n", digest, file);
  return text;
}

}  // namespace macrostep

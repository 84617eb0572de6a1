#include "io/zarr_reader.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstring>

#include "util/files.hpp"
#include "util/hash.hpp"

namespace macrostep {
namespace fs = std::filesystem;
namespace {

template <class Stored>
double take(const std::string& bytes, std::size_t index) {
  Stored value{};
  std::memcpy(&value, bytes.data() + index * sizeof value, sizeof value);
  return value;
}

// What a crash leaves of data that had not reached the disk. True zeros only cost a recomputation.
bool has_blank_page(std::string_view bytes) {
  constexpr std::size_t kPage = 4096;
  for (std::size_t at = 0; at < bytes.size(); at += kPage) {
    if (bytes.substr(at, kPage).find_first_not_of('\0') == bytes.npos) return true;
  }
  return false;
}

bool are_outcomes(std::string_view codes) {
  return std::ranges::all_of(
      codes, [](unsigned char code) { return code > kernel::kPending && code < Tally::kStatuses; });
}

}  // namespace

ZarrReader::ZarrReader(fs::path store, const Job& job, const StoreLayout& layout)
    : store_(std::move(store)), job_(job), layout_(layout) {}

bool ZarrReader::has(std::uint64_t member) {
  const MemberRange segment = layout_.segment_of(member);
  if (std::exchange(examined_, segment.first) == segment.first) return is_examined_sound_;
  const fs::path status = store_ / layout_.status().file(member);
  std::error_code ignored;
  const bool was_committed = fs::exists(status, ignored);
  is_examined_sound_ = was_committed && is_sound(segment);
  if (was_committed && !is_examined_sound_) {
    fs::remove(status, ignored);
    if (!std::exchange(has_warned_, true)) {
      job_.warn(fmt::format("{} seems damaged from member {} on; what is damaged is computed again",
                            store_.string(), segment.first));
    }
  }
  return is_examined_sound_;
}

bool ZarrReader::is_sound(MemberRange segment) const {
  const auto recorded = try_read_file(store_ / layout_.checksums_file(segment.first), SIZE_MAX);
  if (!recorded && layout_.format > 1) return false;
  Checksums found;
  for (const StoreLayout::Array& array : layout_.arrays) {
    const std::size_t size = array.chunk * array.bytes_per_member;
    for (std::uint64_t at = segment.first; at < segment.end(); at += array.chunk) {
      job_.heartbeat();
      const auto bytes = try_read_file(store_ / array.file(at), size);
      if (!bytes || bytes->size() != size) return false;
      found[array.file(at)] = digest(*bytes);
      const std::string_view used =
          std::string_view(*bytes).substr(0, (segment.end() - at) * array.bytes_per_member);
      if (&array == &layout_.status() ? !are_outcomes(used) : !recorded && has_blank_page(used))
        return false;
    }
  }
  return !recorded || *recorded == checksums_text(found);
}

std::string ZarrReader::load(const StoreLayout::Array& array, MemberRange members) const {
  std::string all;
  std::string part;
  for (std::uint64_t at = members.first, count = 0; at < members.end(); at += count) {
    count = std::min(members.end() - at, array.chunk - at % array.chunk);
    part.resize(count * array.bytes_per_member);
    const fs::path file = store_ / array.file(at);
    if (!try_read_part(file, at % array.chunk * array.bytes_per_member, part)) {
      const std::string cause = system_error_text();
      throw RunError(fmt::format("cannot read {}: {}", file.string(), cause));
    }
    all += part;
  }
  return all;
}

void ZarrReader::read(MemberRange members, bool wants_values, BatchBuffer& batch) const {
  batch.reset(job_.problem, members);
  const std::size_t count = members.count;
  std::memcpy(batch.status.data(), load(layout_.status(), members).data(), count);
  for (const StoreLayout::Array& array : layout_.arrays) {
    if (array.kind != StoreLayout::Array::Kind::suspect) continue;
    const std::string flags = load(array, members);
    batch.suspect.assign(flags.begin(), flags.end());
  }
  if (!wants_values) return;

  job_.problem.ensemble.fill(members.first, count, batch.varied.data());
  const auto value_at = job_.precision == Precision::f64 ? take<double> : take<float>;
  for (std::size_t k = 0; k < layout_.fields.size(); ++k) {
    const FieldArray& array = layout_.fields[k];
    const std::string bytes = load(layout_.arrays[k], members);
    for (const auto& [field, cell] : array.parts) {
      for (std::size_t i = 0; i < count * field->length; ++i) {
        batch.values[field->row(i % field->length) * count + i / field->length] =
            value_at(bytes, i * array.cells + cell);
      }
    }
  }
}

}  // namespace macrostep

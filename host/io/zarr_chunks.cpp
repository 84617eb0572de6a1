#include "io/zarr_chunks.hpp"

#include <fmt/core.h>

#include <cmath>
#include <cstring>
#include <limits>

#include "util/files.hpp"
#include "util/text.hpp"

namespace macrostep {
namespace fs = std::filesystem;
namespace {

template <class Stored>
void put(std::string& chunk, std::size_t index, Stored value) {
  std::memcpy(chunk.data() + index * sizeof value, &value, sizeof value);
}

template <class Stored>
double take(const std::string& chunk, std::size_t index) {
  Stored value{};
  std::memcpy(&value, chunk.data() + index * sizeof value, sizeof value);
  return value;
}

}  // namespace

std::size_t width_of(const Ensemble::Label& label) {
  std::size_t width = 1;
  for (const std::string& row : label.rows) width = std::max(width, to_utf32(row).size());
  return width;
}

ZarrChunks::ZarrChunks(fs::path store, const Problem& problem, Precision precision)
    : store_(std::move(store)),
      problem_(problem),
      precision_(precision),
      layout_(problem),
      fields_(field_arrays(problem)) {
  const std::size_t width = scalar_bytes(precision);
  for (const FieldArray& array : fields_) {
    arrays_.push_back({array.name, width * array.parts[0].field->length * array.cells,
                       (array.is_timed ? 2 : 1) + array.dimensions.size()});
  }
  for (const std::string& name : problem.ensemble.names())
    arrays_.push_back({name, sizeof(double), 1});
  for (const Ensemble::Label& label : problem.ensemble.labels())
    arrays_.push_back({label.name, width_of(label) * sizeof(char32_t), 1});
  arrays_.push_back({"status", sizeof(Status), 1});
  for (Array& array : arrays_) array.chunk.resize(layout_.chunk * array.bytes_per_member);
}

fs::path ZarrChunks::file(const Array& array, std::uint64_t first) const {
  std::string name = std::to_string(first / layout_.chunk);
  for (std::size_t d = 1; d < array.rank; ++d) name += ".0";
  return store_ / array.name / name;
}

template <class Stored>
void ZarrChunks::gather(const Batch& batch, std::size_t begin, std::size_t end) {
  const std::size_t varied = problem_.ensemble.names().size();
  for (std::size_t i = begin, at = (batch.first + begin) % layout_.chunk; i < end; ++i, ++at) {
    auto array = arrays_.begin();
    for (const FieldArray& fields : fields_) {
      std::string& chunk = (array++)->chunk;
      const std::size_t times = fields.parts[0].field->length;
      const std::size_t first = at * times * fields.cells;
      for (std::size_t k = 0; fields.parts.size() < fields.cells && k < times * fields.cells; ++k)
        put(chunk, first + k, std::numeric_limits<Stored>::quiet_NaN());
      for (const auto& [field, cell] : fields.parts) {
        for (std::size_t time = 0; time < times; ++time)
          put(chunk, first + time * fields.cells + cell,
              static_cast<Stored>(value_in(batch, field->row(time), i)));
      }
    }
    for (std::size_t name = 0; name < varied; ++name)
      put((array++)->chunk, at, batch.varied(i, name));
    for (std::size_t name = 0; name < problem_.ensemble.labels().size(); ++name, ++array) {
      std::u32string text = to_utf32(problem_.ensemble.label(batch.first + i, name));
      text.resize(array->bytes_per_member / sizeof(char32_t));
      std::memcpy(array->chunk.data() + at * array->bytes_per_member, text.data(),
                  array->bytes_per_member);
    }
    put(arrays_.back().chunk, at, batch.status(i));
  }
}

void ZarrChunks::write(const Batch& batch) {
  for (std::size_t begin = 0, end = 0; begin < batch.count; begin = end) {
    const std::uint64_t member = batch.first + begin;
    const MemberRange chunk = layout_.chunk_at(member - member % layout_.chunk);
    end = std::min<std::uint64_t>(chunk.end() - batch.first, batch.count);
    precision_ == Precision::f64 ? gather<double>(batch, begin, end)
                                 : gather<float>(batch, begin, end);
    if (batch.first + end < chunk.end()) return;

    // The status goes last: until it is there, the chunk's members read as pending.
    std::error_code ignored;
    fs::remove(file(arrays_.back(), chunk.first), ignored);
    for (Array& array : arrays_) {
      const std::size_t used = chunk.count * array.bytes_per_member;
      std::memset(array.chunk.data() + used, 0, array.chunk.size() - used);
      write_file(file(array, chunk.first), array.chunk);
    }
  }
}

// Sizes are checked because a crash of the machine can keep a rename and lose the data.
bool ZarrChunks::has(std::uint64_t first) const {
  return std::all_of(arrays_.rbegin(), arrays_.rend(), [&](const Array& array) {
    std::error_code missing;
    return fs::file_size(file(array, first), missing) == array.chunk.size();
  });
}

std::string ZarrChunks::load(const Array& array, std::uint64_t first) const {
  std::optional<std::string> bytes = try_read_file(file(array, first), array.chunk.size());
  if (bytes && bytes->size() == array.chunk.size()) return std::move(*bytes);
  const std::string cause = bytes ? "it is cut short" : system_error_text();
  throw RunError(fmt::format("cannot read {}: {}", file(array, first).string(), cause));
}

void ZarrChunks::read(std::uint64_t first, bool wants_values, BatchBuffer& batch) const {
  batch.reset(problem_, layout_.chunk_at(first));
  const std::size_t count = batch.members.count;
  std::memcpy(batch.status.data(), load(arrays_.back(), first).data(), count);
  const auto is_outcome = [](unsigned char code) {
    return code > kernel::kPending && code < Tally::kStatuses;
  };
  if (!std::all_of(batch.status.begin(), batch.status.end(), is_outcome)) {
    throw RunError(
        fmt::format("{} is damaged; remove it and resume", file(arrays_.back(), first).string()));
  }
  if (!wants_values) return;

  problem_.ensemble.fill(first, count, batch.varied.data());
  const auto value_at = precision_ == Precision::f64 ? take<double> : take<float>;
  auto array = arrays_.begin();
  for (const FieldArray& fields : fields_) {
    const std::string chunk = load(*array++, first);
    for (const auto& [field, cell] : fields.parts) {
      for (std::size_t i = 0; i < count * field->length; ++i) {
        batch.values[field->row(i % field->length) * count + i / field->length] =
            value_at(chunk, i * fields.cells + cell);
      }
    }
  }
}

}  // namespace macrostep

#include "io/zarr_writer.hpp"

#include <algorithm>
#include <atomic>
#include <cstring>
#include <limits>
#include <utility>

#include "util/parallel.hpp"
#include "util/text.hpp"

namespace macrostep {
namespace fs = std::filesystem;
namespace {

constexpr std::size_t kLargestStage = std::size_t{512} << 10U;
constexpr std::size_t kAllStages = std::size_t{64} << 20U;

// From a batch's [row][member] to a chunk's [member][time][cell], in tiles that stay in the cache.
template <class Stored>
void transpose(const FieldArray& array, const Batch& batch, std::size_t begin, std::size_t count,
               char* out) {
  constexpr std::size_t kTile = 32;
  const std::size_t times = array.parts[0].field->length;
  const std::size_t stride = times * array.cells;
  const auto put = [&](std::size_t index, Stored value) {
    std::memcpy(out + index * sizeof value, &value, sizeof value);
  };
  for (std::size_t k = 0; array.parts.size() < array.cells && k < count * stride; ++k)
    put(k, std::numeric_limits<Stored>::quiet_NaN());
  for (std::size_t tile = 0; tile < count; tile += kTile) {
    const std::size_t end = std::min(tile + kTile, count);
    for (std::size_t time = 0; time < times; ++time) {
      for (const auto& [field, cell] : array.parts) {
        const double* row = batch.value_data + field->row(time) * batch.count + begin;
        const std::size_t offset = time * array.cells + cell;
        for (std::size_t i = tile; i < end; ++i)
          put(i * stride + offset, static_cast<Stored>(row[i]));
      }
    }
  }
}

// Into zeroed memory, as the array stores them.
void gather(const Problem& problem, const StoreLayout& layout, const StoreLayout::Array& array,
            const Batch& batch, MemberRange members, char* out) {
  const std::size_t begin = members.first - batch.first;
  const std::size_t bytes = members.count * array.bytes_per_member;
  switch (array.kind) {
    case StoreLayout::Array::Kind::field:
      (batch.precision == Precision::f64
           ? transpose<double>
           : transpose<float>)(layout.fields[array.index], batch, begin, members.count, out);
      break;
    case StoreLayout::Array::Kind::varied:
      std::memcpy(out, batch.varied_data + array.index * batch.count + begin, bytes);
      break;
    case StoreLayout::Array::Kind::label:
      for (std::size_t i = 0; i < members.count; ++i) {
        const std::u32string text =
            to_utf32(problem.ensemble.label(members.first + i, array.index));
        std::ranges::copy(bytes_of(text), out + i * array.bytes_per_member);
      }
      break;
    case StoreLayout::Array::Kind::suspect:
      if (batch.suspect_data != nullptr) std::memcpy(out, batch.suspect_data + begin, bytes);
      break;
    case StoreLayout::Array::Kind::status:
      std::memcpy(out, batch.status_data + begin, bytes);
  }
}

}  // namespace

ZarrWriter::ZarrWriter(fs::path store, const Job& job, const StoreLayout& layout)
    : store_(std::move(store)),
      job_(job),
      layout_(layout),
      stage_bytes_(std::min(kLargestStage, kAllStages / layout.arrays.size())),
      open_(layout.arrays.size()) {}

bool ZarrWriter::ends_chunk(const Piece& piece) const {
  return piece.members.end() % piece.array->chunk == 0 || piece.members.end() == layout_.members;
}

void ZarrWriter::fill(Piece& piece, const Batch& batch) const {
  const StoreLayout::Array& array = *piece.array;
  const std::string name = array.file(piece.members.first);
  Chunk& chunk =
      piece.chunk ? *piece.chunk : piece.chunk.emplace(Chunk{name, DraftFile(store_ / name)});
  // The last chunk is padded with zeros.
  const std::uint64_t end = piece.members.end();
  const std::uint64_t padded =
      ends_chunk(piece) ? (end + array.chunk - 1) / array.chunk * array.chunk : end;
  const std::uint64_t room = std::max<std::size_t>(stage_bytes_ / array.bytes_per_member, 1);
  for (std::uint64_t at = piece.members.first; at < padded;) {
    const std::size_t staged = chunk.staged.size() / array.bytes_per_member;
    const std::uint64_t count = std::min(room - staged, padded - at);
    chunk.staged.resize((staged + count) * array.bytes_per_member);
    if (at < end) {
      gather(job_.problem, layout_, array, batch, {at, std::min(count, end - at)},
             chunk.staged.data() + staged * array.bytes_per_member);
    }
    at += count;
    if (staged + count < room && at % array.chunk != 0) return;
    chunk.digest.add(chunk.staged);
    chunk.file.append(chunk.staged);
    chunk.staged.clear();
  }
  chunk.staged.shrink_to_fit();
}

void ZarrWriter::write(const Batch& batch) {
  const std::uint64_t end = batch.first + batch.count;
  std::vector<Piece> pieces;
  std::size_t bytes = 0;
  for (std::size_t k = 0; k < layout_.arrays.size(); ++k) {
    const StoreLayout::Array& array = layout_.arrays[k];
    bytes += array.bytes_per_member * batch.count;
    for (std::uint64_t at = batch.first; at < end; at = pieces.back().members.end()) {
      const MemberRange members{at, std::min(end - at, array.chunk - at % array.chunk)};
      pieces.push_back({&array, members, std::exchange(open_[k], std::nullopt)});
    }
  }
  std::atomic<std::size_t> next = 0;
  in_parallel(std::min(job_.threads, pieces.size()), bytes, 2 * kLargestStage,
              [&](std::size_t, std::size_t) {
                for (std::size_t k = next++; k < pieces.size(); k = next++) fill(pieces[k], batch);
              });

  for (Piece& piece : pieces) {
    if (!ends_chunk(piece)) {
      open_[piece.array - layout_.arrays.data()] = std::move(piece.chunk);
    } else if (piece.chunk) {
      whole_[layout_.segment_of(piece.members.first).end()].push_back(std::move(*piece.chunk));
    }
  }
  if (whole_.empty() || whole_.begin()->first > end) return;
  Segments done;
  while (!whole_.empty() && whole_.begin()->first <= end)
    done.insert(whole_.extract(whole_.begin()));
  settle();
  committing_ = std::async(std::launch::async, &ZarrWriter::commit, this, std::move(done));
}

// The statuses go last: until they are there, the members read as pending.
void ZarrWriter::commit(Segments&& segments) const {
  std::vector<DraftFile> values;
  std::vector<DraftFile> statuses;
  for (auto& [end, chunks] : segments) {
    Checksums checksums;
    for (Chunk& chunk : chunks) {
      checksums[chunk.name] = chunk.digest.text();
      (chunk.name == layout_.status().file(end - 1) ? statuses : values)
          .push_back(std::move(chunk.file));
    }
    values.emplace_back(store_ / layout_.checksums_file(end - 1), checksums_text(checksums));
  }
  publish(std::move(values));
  publish(std::move(statuses));
}

void ZarrWriter::settle() {
  if (committing_.valid()) committing_.get();
}

}  // namespace macrostep

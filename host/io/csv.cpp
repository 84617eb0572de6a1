#include "macrostep/csv.hpp"

#include <unistd.h>

#include <deque>
#include <future>
#include <utility>

#include "engine/engine.hpp"
#include "io/csv_text.hpp"
#include "io/suspect_name.hpp"
#include "util/cores.hpp"
#include "util/files.hpp"

namespace macrostep {

// A file, or standard output.
class CsvOutput {
 public:
  CsvOutput(const Problem& problem, const std::filesystem::path& path) {
    if (path == "-") return;
    for (const std::filesystem::path& input : problem.files) {
      std::error_code ignored;
      if (std::filesystem::equivalent(input, path, ignored)) {
        throw InputError(
            fmt::format("the output {} would replace an input of the study", path.string()));
      }
    }
    file_.emplace(path);
  }

  void write(const CsvText& rows) {
    if (pending_.size() + rows.bytes().size() <= kFlushBytes) {
      pending_.append(rows.bytes());
    } else {
      put(std::exchange(pending_, {}));
      put(rows.bytes());
    }
  }

  void commit() {
    put(std::exchange(pending_, {}));
    if (file_) file_->commit();
  }

 private:
  static constexpr std::size_t kFlushBytes = 1 << 16;

  void put(std::string_view bytes) {
    file_ ? file_->write(bytes) : write_all(STDOUT_FILENO, bytes, "standard output");
  }

  std::optional<AtomicFile> file_;
  std::string pending_;
};

namespace {

// A thread formats this many at a time: a few milliseconds, and under a megabyte.
constexpr std::size_t kCellsPerPiece = 1 << 15;

// The rows [from, to) of a batch, which has one for each member and saved time.
CsvText format_rows(const Study& study, const std::vector<std::string>& times, const Batch& batch,
                    std::size_t from, std::size_t to, bool with_suspect) {
  CsvText out;
  CsvText member;
  CsvText given;
  for (std::size_t row = from; row < to; ++row) {
    const std::size_t i = row / times.size();
    const std::size_t time = row % times.size();
    if (row == from || time == 0) {
      member.clear();
      member.number(batch.first + i);
      given.clear();
      for (std::size_t name = 0; name < study.labels().size(); ++name)
        given.label(study.label(batch.first + i, name));
      for (std::size_t name = 0; name < study.varied().size(); ++name)
        given.number(batch.varied(i, name));
    }
    out.append(member.bytes());
    out.append(times[time]);
    out.append(given.bytes());
    for (const Schema::Field& field : study.problem().schema.fields()) {
      const double value = value_in(batch, field.row(time), i);
      batch.precision == Precision::f32 ? out.number(static_cast<float>(value)) : out.number(value);
    }
    out.text(to_string(batch.status(i)));
    if (with_suspect) out.text(batch.suspect(i) ? "1" : "0");
    out.end_row();
  }
  return out;
}

}  // namespace

CsvSink::CsvSink(const Study& study, const std::filesystem::path& path, std::size_t threads,
                 bool with_suspect)
    : study_(study),
      threads_(threads != 0 ? threads : allowed_cores()),
      with_suspect_(with_suspect),
      output_(std::make_unique<CsvOutput>(study.problem(), path)) {
  CsvText text;
  for (const double t : study.times()) {
    text.number(t);
    times_.emplace_back(text.bytes());
    text.clear();
  }
  text.text("member,t");
  for (const std::string& name : study.labels()) text.text(name);
  for (const std::string& name : study.varied()) text.name(name);
  for (const Schema::Field& field : study.problem().schema.fields()) text.name(field.name);
  text.text("status");
  if (with_suspect) text.text(suspect_name(study.problem()));
  text.end_row();
  output_->write(text);
}

CsvSink::~CsvSink() = default;

void CsvSink::write(const Batch& batch) {
  const std::size_t rows = batch.count * times_.size();
  const std::size_t columns = 3 + study_.varied().size() + study_.problem().schema.fields().size();
  const std::size_t piece = kCellsPerPiece / columns + 1;
  const auto policy = threads_ > 1 && rows > piece ? std::launch::async : std::launch::deferred;
  std::deque<std::future<CsvText>> under_way;
  for (std::size_t from = 0; from < rows || !under_way.empty(); under_way.pop_front()) {
    // One more than the threads, which thus go on while this one writes.
    for (; from < rows && under_way.size() <= threads_; from += piece) {
      under_way.push_back(std::async(policy, [&, from] {
        return format_rows(study_, times_, batch, from, std::min(from + piece, rows),
                           with_suspect_);
      }));
    }
    output_->write(under_way.front().get());
  }
}

void CsvSink::finish() { output_->commit(); }

SummaryFile::SummaryFile(const Study& study, const std::filesystem::path& path)
    : output_(std::make_unique<CsvOutput>(study.problem(), path)) {}

SummaryFile::~SummaryFile() = default;

void SummaryFile::write(const std::vector<SummaryRow>& rows) {
  CsvText text;
  text.text("t,state,count,mean,std,min,max");
  text.end_row();
  for (const SummaryRow& row : rows) {
    output_->write(text);
    text.clear();
    std::isnan(row.t) ? text.text("") : text.number(row.t);
    text.name(row.state);
    text.number(row.count);
    for (const double value : {row.mean, row.std, row.min, row.max}) text.number(value);
    text.end_row();
  }
  output_->write(text);
  output_->commit();
}

}  // namespace macrostep

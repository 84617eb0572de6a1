#include "macrostep/csv.hpp"

#include <fmt/compile.h>
#include <fmt/format.h>
#include <unistd.h>

#include <cmath>

#include "engine/engine.hpp"
#include "util/files.hpp"
#include "util/text.hpp"

namespace macrostep {

// Buffered cells.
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

  void text(std::string_view cell) {
    buffer_.append(cell);
    buffer_.push_back(',');
  }

  // Of all that a name may hold, only the comma between indices needs quotes.
  void name(const std::string& cell) {
    text(cell.find(',') == cell.npos ? cell : '"' + cell + '"');
  }

  // Always in quotes, and after an apostrophe where a spreadsheet would see a formula.
  void label(std::string_view cell) {
    const bool is_marked = cell.find_first_of("=+-@\t\r'") == 0 && !parse_number(cell);
    buffer_.append(std::string_view(is_marked ? "\"'" : "\""));
    for (const char c : cell) {
      if (c == '"') buffer_.push_back(c);
      buffer_.push_back(c);
    }
    text("\"");
  }

  // In the fewest digits that read back to the same value.
  template <class Number>
  void number(Number value) {
    if (std::isnan(value)) return text("nan");
    char digits[32];
    text({digits, fmt::format_to(digits, FMT_COMPILE("{}"), value)});
  }

  void end_row() {
    buffer_[buffer_.size() - 1] = '\n';
    if (buffer_.size() > kFlushBytes) flush();
  }

  void commit() {
    flush();
    if (file_) file_->commit();
  }

 private:
  static constexpr std::size_t kFlushBytes = 1 << 16;

  void flush() {
    const std::string_view bytes(buffer_.data(), buffer_.size());
    if (file_) {
      file_->write(bytes);
    } else {
      write_all(STDOUT_FILENO, bytes, "standard output");
    }
    buffer_.clear();
  }

  std::optional<AtomicFile> file_;
  fmt::memory_buffer buffer_;
};

CsvSink::CsvSink(const Study& study, const std::filesystem::path& path)
    : study_(study), output_(std::make_unique<CsvOutput>(study.problem(), path)) {
  output_->text("member,t");
  for (const std::string& name : study.labels()) output_->text(name);
  for (const std::string& name : study.varied()) output_->name(name);
  for (const Schema::Field& field : study.problem().schema.fields()) output_->name(field.name);
  output_->text("status");
  output_->end_row();
}

CsvSink::~CsvSink() = default;

void CsvSink::write(const Batch& batch) {
  CsvOutput& out = *output_;
  const std::vector<double>& times = study_.times();
  const std::size_t labels = study_.labels().size();
  const std::size_t varied = study_.varied().size();
  for (std::size_t i = 0; i < batch.count; ++i) {
    for (std::size_t time = 0; time < times.size(); ++time) {
      out.number(batch.first + i);
      out.number(times[time]);
      for (std::size_t name = 0; name < labels; ++name)
        out.label(study_.label(batch.first + i, name));
      for (std::size_t name = 0; name < varied; ++name) out.number(batch.varied(i, name));
      for (const Schema::Field& field : study_.problem().schema.fields()) {
        const double value = value_in(batch, field.row(time), i);
        batch.precision == Precision::f32 ? out.number(static_cast<float>(value))
                                          : out.number(value);
      }
      out.text(to_string(batch.status(i)));
      out.end_row();
    }
  }
}

void CsvSink::finish() { output_->commit(); }

SummaryFile::SummaryFile(const Study& study, const std::filesystem::path& path)
    : output_(std::make_unique<CsvOutput>(study.problem(), path)) {}

SummaryFile::~SummaryFile() = default;

void SummaryFile::write(const std::vector<SummaryRow>& rows) {
  output_->text("t,state,count,mean,std,min,max");
  output_->end_row();
  for (const SummaryRow& row : rows) {
    std::isnan(row.t) ? output_->text("") : output_->number(row.t);
    output_->name(row.state);
    output_->number(row.count);
    for (const double value : {row.mean, row.std, row.min, row.max}) output_->number(value);
    output_->end_row();
  }
  output_->commit();
}

}  // namespace macrostep

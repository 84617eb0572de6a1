#pragma once

#include <filesystem>
#include <memory>
#include <vector>

#include "macrostep/run.hpp"

// Both files appear by rename when they are complete, so a failed run leaves an old one whole.
// The path "-" is standard output.
namespace macrostep {

class CsvOutput;

/// Writes `member,t,<labels>,<varied>,<kept>,<features>,status`, a row per member and saved time.
class MACROSTEP_API CsvSink final : public Sink {
 public:
  /// It formats on this many threads; 0 stands for all allowed cores. `with_suspect` adds a last
  /// column `suspect` of 0 or 1, whose name gains a `_` if the study has taken it.
  CsvSink(const Study& study, const std::filesystem::path& path, std::size_t threads = 0,
          bool with_suspect = false);
  ~CsvSink() override;

  void write(const Batch& batch) override;
  void finish() override;

 private:
  Study study_;
  std::size_t threads_;
  bool with_suspect_;
  std::vector<std::string> times_;  ///< as cells
  std::unique_ptr<CsvOutput> output_;
};

/// Writes `t,state,count,mean,std,min,max`. Make it before the run, to learn of a bad path early.
class MACROSTEP_API SummaryFile {
 public:
  SummaryFile(const Study& study, const std::filesystem::path& path);
  ~SummaryFile();

  void write(const std::vector<SummaryRow>& rows);

 private:
  std::unique_ptr<CsvOutput> output_;
};

}  // namespace macrostep

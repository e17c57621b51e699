// The files of `verify --report`.
#pragma once

#include <string>
#include <vector>

#include "base/file.h"
#include "cli/command.h"
#include "mirror/report/survey.h"

namespace rpslsig::cli {

struct ReportFlags {
  void AddTo(Command command);

  std::vector<std::string> files;
  std::string expiring_within = "14d";
};

class Reports {
 public:
  // Fails now, not after the run, if a file cannot be written.
  static absl::StatusOr<Reports> Open(const ReportFlags& flags,
                                      const std::vector<std::string>& inputs, absl::Time at);

  // Null if no report was asked for.
  mirror::Survey* survey() { return files_.empty() ? nullptr : &survey_; }

  absl::Status Commit();

 private:
  struct File {
    AtomicFile file;
    std::string (*render)(const mirror::Survey&);
  };

  std::vector<File> files_;
  mirror::Survey survey_;
};

}  // namespace rpslsig::cli

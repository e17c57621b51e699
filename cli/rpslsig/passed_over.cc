#include "cli/rpslsig/passed_over.h"

#include <algorithm>

#include "cli/rpslsig/flags.h"
#include "policy/ambiguity.h"
#include "rpsl/pasted.h"

namespace rpslsig::cli {

void PassedOver::Add(const Chunk& chunk, const Record& record) {
  if (record.kind == Record::Kind::kFiller) return;
  const Object object(record);
  const bool deleted = record.change == Record::Change::kDelete || object.deleted_copy();
  if (record.StartsObject()) ++(deleted ? deletions_ : objects_);
  if (record.kind == Record::Kind::kStray) AddStray(chunk, record);
  if (FindAmbiguity(object).ShowsAnotherObject()) AddHiding(chunk, record);
}

void PassedOver::AddHiding(const Chunk& chunk, const Record& record) {
  if (hiding_++ > 0) return;
  first_hiding_ = Place(chunk.file, record.line);
  AddPastingDamage(Object(record), first_hiding_);
}

void PassedOver::AddStray(const Chunk& chunk, const Record& record) {
  if (first_stray_.empty()) first_stray_ = Place(chunk.file, record.line);
  stray_lines_ += 1 + std::count(record.text.begin(), record.text.end() - 1, record.eol);
}

std::string PassedOver::ToString() const {
  std::string text;
  if (objects_ > 0) absl::StrAppend(&text, "; ", Counted(objects_, "object"), " of other classes");
  if (deletions_ > 0) absl::StrAppend(&text, "; ", Counted(deletions_, "deletion"));
  if (stray_lines_ > 0) {
    absl::StrAppend(&text, "; ", Counted(stray_lines_, "line"), " outside any object (first at ",
                    first_stray_, ")");
  }
  if (hiding_ > 0) {
    absl::StrAppend(&text, "; ", Counted(hiding_, "place"),
                    " where other readers could find an object that we do not (first at ",
                    first_hiding_, ")");
  }
  return text;
}

}  // namespace rpslsig::cli

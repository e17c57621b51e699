#pragma once

#include <optional>
#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "rpsl/classes.h"
#include "rpsl/splitter.h"

namespace rpslsig {

inline constexpr string_view kSignatureName = "signature";
// What the policy `annotate` adds.
inline constexpr string_view kStateName = "signature-state";

struct Attribute {
  bool Is(string_view other) const { return IsNamed(name, other); }

  // Comments dropped, lines joined, spaces and tabs collapsed and trimmed (RFC 7909, 3.1).
  std::string Value() const;
  void AppendValue(std::string& out) const;

  string_view name;      // As written; for the `remarks:` carrier, `signature`.
  string_view text;      // Its lines, from the name to the last line end.
  uint32_t value_start;  // In `text`, just after the colon.
  char eol;
  bool carrier = false;
  bool folded = false;  // It has more than one line.
};

// The attributes of one object. It points into the text, which must outlive it.
class Object {
 public:
  // `text` is one object and nothing else, as a Splitter gives it.
  explicit Object(string_view text, char eol = '\n');
  explicit Object(const Record& record);

  string_view text() const { return text_; }
  // As in Record.
  string_view sequel() const { return sequel_; }
  char eol() const { return eol_; }
  // The line end that the object's first line has.
  string_view newline() const;
  const std::vector<Attribute>& attributes() const { return attributes_; }

  ObjectClass object_class() const { return class_; }
  bool signable() const { return class_ != ObjectClass::kOther; }
  // In lower case.
  std::string ClassName() const;

  // What a dump keeps of a deleted object, under a class such as `*xxte`.
  bool deleted_copy() const { return !attributes_.empty() && IsDeletedClass(attributes_[0].name); }

  // The first of that name, or null.
  const Attribute* Find(string_view name) const;
  // The value of `source:`, in upper case.
  std::optional<std::string> Source() const;

  // Whether `attribute`, one of this object's, is an RPSL signature. RIPE's irt class has an
  // unrelated attribute of that name, and that of a deleted copy claims nothing.
  bool IsSignature(const Attribute& attribute) const {
    return attribute.Is(kSignatureName) && !deleted_copy() &&
           (!attributes_[0].Is("irt") || attribute.Value().starts_with("v="));
  }
  size_t CountSignatures() const { return signatures_; }

  // Only the start of the object is here.
  bool oversize() const { return oversize_; }
  // An error if it is over the limit, or if other readers might see other attributes than we do.
  absl::Status CheckText() const;

  // The text without the attributes for which `remove` is true. It is still one object.
  std::string Without(absl::FunctionRef<bool(const Attribute&)> remove) const;

  // The text with each attribute's lines replaced by what `edit` gives for it, if anything.
  std::string Edited(absl::FunctionRef<std::optional<std::string>(const Attribute&)> edit) const;

  // Adds a line to `text`, which is this object's or an edit of it.
  void AppendAttribute(std::string& text, string_view name, string_view value) const;

 private:
  string_view text_;
  string_view sequel_;
  char eol_;
  std::vector<Attribute> attributes_;
  ObjectClass class_ = ObjectClass::kOther;
  size_t signatures_ = 0;
  size_t first_stray_ = string_view::npos;  // An offset into the text.
  bool oversize_ = false;
};

}  // namespace rpslsig

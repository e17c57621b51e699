#include "submit/state.h"

#include "base/limits.h"
#include "base/text.h"
#include "submit/json.h"

namespace rpslsig::submit {
namespace {

constexpr int kStateFormat = 1;

std::set<std::string> TextsOf(const Json& list) {
  std::set<std::string> texts;
  for (const Json& item : ItemsOf(list)) texts.insert(TextOf(item));
  return texts;
}

absl::Status Damaged(string_view how) {
  return Invalid("the state ", how, "; restore it, or remove it to sign everything anew");
}

}  // namespace

absl::StatusOr<State> State::Open(const std::string& path, const std::string& registry,
                                  bool read_only) {
  State state(path, registry);
  if (!read_only) {
    RETURN_IF_ERROR(MakeDirectories(DirectoryOf(path)));
    ASSIGN_OR_RETURN(state.lock_, LockFile(path + ".lock"));
  }
  const absl::StatusOr<std::string> text = ReadFile(path, limits::kSubmitStateBytes);
  if (!absl::IsNotFound(text.status())) {
    RETURN_IF_ERROR(text.status());
    RETURN_IF_ERROR(At(Printable(path), state.Parse(*text)));
  }
  state.saved_ = state.Format();
  return state;
}

absl::Status State::Parse(string_view text) {
  const absl::StatusOr<Json> json = ParseJsonObject(text);
  if (!json.ok()) return Damaged(json.status().message());
  const Json& format = MemberOf(*json, "format");
  if (format.is_number_unsigned() && format > kStateFormat)
    return Invalid("this file needs a later rpslsig");
  const Json& listed = MemberOf(*json, "objects");
  if (format != kStateFormat || !listed.is_object()) return Damaged("lacks 'format' or 'objects'");
  // What is replaced in one registry may be all that the other has.
  if (const std::string owner = TextOf(MemberOf(*json, "registry")); owner != registry_) {
    return Invalid("it is the state of ", Quoted(owner), "; give each registry its own, or change ",
                   "'registry' in it if that one has moved");
  }
  refuses_signature = MemberOf(*json, "refuses_signature") == true;
  replaced = TextsOf(MemberOf(*json, "replaced"));
  for (const auto& [name, entry] : listed.get_ref<const Json::object_t&>()) {
    objects[name] = {TextOf(MemberOf(entry, "digest")), TextOf(MemberOf(entry, "text")),
                     TextsOf(MemberOf(entry, "certificates")), MemberOf(entry, "delivered") == true,
                     MemberOf(entry, "told") == true};
  }
  return absl::OkStatus();
}

std::string State::Format() const {
  Json listed = Json::object();
  for (const auto& [name, entry] : objects) {
    listed[name] = {{"digest", entry.digest},
                    {"text", entry.text},
                    {"certificates", entry.certificates},
                    {"delivered", entry.delivered},
                    {"told", entry.told}};
  }
  const Json json = {{"format", kStateFormat},
                     {"registry", registry_},
                     {"refuses_signature", refuses_signature},
                     {"replaced", replaced},
                     {"objects", std::move(listed)}};
  return ToText(json, 1) + "\n";
}

absl::Status State::Save(bool even_unchanged) {
  std::string text = Format();
  if (text == saved_ && !even_unchanged) return absl::OkStatus();
  // The text of an object could hold a password under a mistyped name.
  RETURN_IF_ERROR(WriteFile(path_, text, {.mode = 0600}));
  saved_ = std::move(text);
  return absl::OkStatus();
}

}  // namespace rpslsig::submit

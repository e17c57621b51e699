#include "submit/secrets.h"

#include <algorithm>

#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "base/input.h"
#include "base/limits.h"
#include "base/text.h"
#include "base/typed.h"
#include "submit/json.h"

namespace rpslsig::submit {
namespace {

absl::StatusOr<std::vector<std::string>> ReadSecretLines(const std::string& path) {
  std::vector<std::string> lines;
  if (path.empty()) return lines;
  ASSIGN_OR_RETURN(const std::string text, ReadTextFile(path, limits::kSmallFileBytes));
  for (const string_view line : absl::StrSplit(text, '\n')) {
    if (const string_view secret = TrimTyped(line); !secret.empty())
      lines.push_back(ToUtf8(secret));
  }
  if (lines.empty()) return Invalid(Printable(path), ": the file is empty");
  return lines;
}

absl::StatusOr<std::string> BasicCredentials(const std::vector<std::string>& lines) {
  string_view key = absl::StripPrefix(absl::StripPrefix(lines[0], "Authorization: "), "Basic ");
  const std::string plain = Base64Decode(key).value_or(std::string(key));
  if (lines.size() > 1 || !absl::StrContains(plain, ':'))
    return Invalid("a key for the RIPE Database is one line: ID:SECRET, or that in base64");
  return Base64Encode(plain);
}

void AddSpellings(const std::string& secret, std::vector<std::string>& spellings) {
  const std::string in_url = UrlEncoded(secret);
  const std::string in_json = ToText(secret);
  spellings.insert(spellings.end(), {secret, in_url, absl::StrReplaceAll(in_url, {{"%20", "+"}}),
                                     in_json.substr(1, in_json.size() - 2)});
}

std::vector<std::string> SpellingsOf(const Secrets& secrets) {
  std::vector<std::string> spellings;
  for (const std::string& password : secrets.passwords) AddSpellings(password, spellings);
  for (const std::string& key : secrets.api_keys) {
    AddSpellings(key, spellings);
    const std::string plain = Base64Decode(key).value_or("");
    if (const size_t colon = plain.find(':'); colon < plain.size() - 1 && !plain.empty())
      AddSpellings(plain.substr(colon + 1), spellings);
  }
  return spellings;
}

}  // namespace

absl::StatusOr<Secrets> Secrets::Read(const Settings& settings) {
  Secrets secrets;
  ASSIGN_OR_RETURN(secrets.passwords, ReadSecretLines(settings.password_file));
  ASSIGN_OR_RETURN(secrets.api_keys, ReadSecretLines(settings.api_key_file));
  if (settings.api == Api::kRipe && !secrets.api_keys.empty()) {
    ASSIGN_OR_RETURN(secrets.api_keys[0],
                     At(Printable(settings.api_key_file), BasicCredentials(secrets.api_keys)));
  }
  return secrets;
}

std::string Secrets::Shown(string_view text) const {
  // Marked first and cut afterwards, so that neither the cut nor an overlap leaves part of one.
  const string_view start = text.substr(0, limits::kRegistryTextBytes);
  std::vector<bool> hidden(start.size());
  const auto hide = [&](size_t from, size_t to) {
    for (; from < std::min(to, start.size()); ++from) hidden[from] = true;
  };
  const std::vector<std::string> spellings = SpellingsOf(*this);
  for (size_t at = 0; at < start.size(); ++at) {
    const string_view rest = text.substr(at);
    for (const std::string& spelling : spellings) {
      if (absl::StartsWithIgnoreCase(rest, spelling)) hide(at, at + spelling.size());
    }
    // A server that quotes our URL may have encoded it in its own way.
    if (absl::StartsWithIgnoreCase(rest, "password=")) hide(at, start.find_first_of(" \n", at));
  }
  std::string shown;
  for (size_t at = 0; at < start.size(); ++at) {
    if (!hidden[at]) shown += start[at];
    if (hidden[at] && (at == 0 || !hidden[at - 1])) shown += "[secret]";
  }
  const auto words = absl::StrSplit(shown, absl::ByAnyChar(" \t\r\n"), absl::SkipEmpty());
  return Printable(absl::StrJoin(words, " ")) + (text.size() > start.size() ? "..." : "");
}

}  // namespace rpslsig::submit

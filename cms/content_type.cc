#include "cms/content_type.h"

#include "absl/strings/match.h"

namespace rpslsig::cms {
namespace {

struct TypeEntry {
  ContentType type;
  const char* name;
  const char* oid;
};

// In the order of the enumeration.
constexpr TypeEntry kTypes[] = {
    {ContentType::kAscii, "ascii", "1.2.840.113549.1.9.16.1.27"},
    {ContentType::kUtf8, "utf8", "1.2.840.113549.1.9.16.1.37"},
    {ContentType::kHtml, "html", "1.2.840.113549.1.9.16.1.38"},
    {ContentType::kXml, "xml", "1.2.840.113549.1.9.16.1.28"},
    {ContentType::kPdf, "pdf", "1.2.840.113549.1.9.16.1.29"},
    {ContentType::kPostScript, "postscript", "1.2.840.113549.1.9.16.1.30"},
    {ContentType::kEpub, "epub", "1.2.840.113549.1.9.16.1.39"},
    {ContentType::kData, "data", "1.2.840.113549.1.7.1"},
};

constexpr std::pair<const char*, ContentType> kSuffixes[] = {
    {".txt", ContentType::kUtf8},      {".html", ContentType::kHtml}, {".htm", ContentType::kHtml},
    {".xml", ContentType::kXml},       {".pdf", ContentType::kPdf},   {".epub", ContentType::kEpub},
    {".ps", ContentType::kPostScript},
};

}  // namespace

string_view NameOf(ContentType type) { return kTypes[static_cast<size_t>(type)].name; }

const char* OidOf(ContentType type) { return kTypes[static_cast<size_t>(type)].oid; }

std::vector<std::string> ContentTypeNames() {
  std::vector<std::string> names;
  for (const TypeEntry& entry : kTypes) names.emplace_back(entry.name);
  return names;
}

std::optional<ContentType> ContentTypeNamed(string_view name) {
  for (const TypeEntry& entry : kTypes) {
    if (name == entry.name) return entry.type;
  }
  return std::nullopt;
}

std::optional<ContentType> ContentTypeWithOid(string_view oid) {
  for (const TypeEntry& entry : kTypes) {
    if (oid == entry.oid) return entry.type;
  }
  return std::nullopt;
}

std::optional<ContentType> ContentTypeBySuffix(string_view path) {
  for (const auto& [suffix, type] : kSuffixes) {
    if (absl::EndsWithIgnoreCase(path, suffix)) return type;
  }
  return std::nullopt;
}

}  // namespace rpslsig::cms

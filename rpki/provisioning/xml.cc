#include "rpki/provisioning/xml.h"

#include <expat.h>

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/strip.h"
#include "base/file.h"
#include "base/html.h"
#include "base/limits.h"
#include "base/openssl.h"
#include "base/text.h"

namespace rpslsig {
namespace {

// Expat puts it between a namespace and a name. No name can hold it.
constexpr char kNamespaceEnd = ' ';

class TreeReader {
 public:
  TreeReader(string_view document, uint64_t lines_before)
      : document_(document), lines_before_(lines_before) {}

  absl::StatusOr<XmlElement> Read(string_view xml) {
    XML_Parser parser = parser_.get();
    if (parser == nullptr) return absl::InternalError("Expat is out of memory");
    XML_SetUserData(parser, this);
    XML_SetStartDoctypeDeclHandler(parser,
                                   [](void* self, const char*, const char*, const char*, int) {
                                     From(self).Stop("a DOCTYPE is not allowed");
                                   });
    XML_SetElementHandler(
        parser,
        [](void* self, const char* name, const char** pairs) { From(self).Start(name, pairs); },
        [](void* self, const char*) { From(self).End(); });
    XML_SetCharacterDataHandler(parser, [](void* self, const char* text, int size) {
      if (From(self).status_.ok()) From(self).open_.back()->text.append(text, size);
    });
    if (XML_Parse(parser, xml.data(), static_cast<int>(xml.size()), XML_TRUE) != XML_STATUS_OK) {
      Stop(absl::StrCat("not well-formed XML: ", Reason(XML_GetErrorCode(parser))));
    }
    RETURN_IF_ERROR(status_);
    return std::move(root_);
  }

 private:
  static TreeReader& From(void* self) { return *static_cast<TreeReader*>(self); }

  string_view Reason(XML_Error code) const {
    if (code == XML_ERROR_INVALID_TOKEN) return "a character that may not stand there";
    if (code == XML_ERROR_NO_ELEMENTS && !open_.empty()) return "it is cut short";
    return XML_ErrorString(code);
  }

  uint64_t Line() const { return lines_before_ + XML_GetCurrentLineNumber(parser_.get()); }

  // Expat may still call a handler or two afterwards.
  void Stop(string_view why) {
    status_.Update(Invalid(Place(document_, Line()), ": ", why));
    XML_StopParser(parser_.get(), XML_FALSE);
  }

  std::string Objection(string_view space, string_view name) {
    if (open_.size() == limits::kXmlDepth) {
      return absl::StrCat("elements are nested deeper than the limit of ", limits::kXmlDepth);
    }
    if (++elements_ > limits::kXmlElements) {
      return absl::StrCat("more elements than the limit of ", Grouped(limits::kXmlElements));
    }
    if (static_cast<size_t>(XML_GetSpecifiedAttributeCount(parser_.get())) >
        2 * limits::kXmlAttributes) {
      return absl::StrCat("more attributes than the limit of ", limits::kXmlAttributes);
    }
    if (!open_.empty() && space != root_.space) {
      return absl::StrCat("the element ", Quoted(name), " is in a foreign namespace");
    }
    return "";
  }

  void Start(string_view full_name, const char** pairs) {
    if (!status_.ok()) return;
    const size_t end = full_name.rfind(kNamespaceEnd);
    const string_view space = end == string_view::npos ? "" : full_name.substr(0, end);
    const string_view name = full_name.substr(end + 1);
    if (const std::string why = Objection(space, name); !why.empty()) {
      Stop(why);
      return;
    }
    if (open_.empty()) root_.space = std::string(space);
    XmlElement& element = open_.empty() ? root_ : open_.back()->children.emplace_back();
    element.document = document_;
    element.line = Line();
    element.name = std::string(name);
    for (; *pairs != nullptr; pairs += 2) {
      if (absl::StrContains(pairs[0], kNamespaceEnd)) continue;
      element.attributes.emplace_back(pairs[0], pairs[1]);
    }
    open_.push_back(&element);
  }

  void End() {
    if (status_.ok()) open_.pop_back();
  }

  const Handle<XML_ParserStruct, XML_ParserFree> parser_{
      XML_ParserCreateNS("UTF-8", kNamespaceEnd)};
  const string_view document_;
  const uint64_t lines_before_;
  absl::Status status_;
  XmlElement root_;
  std::vector<XmlElement*> open_;
  size_t elements_ = 0;
};

// A reader turns white space in an attribute into spaces, unless it is escaped too.
std::string EscapeAttribute(string_view value) {
  return absl::StrReplaceAll(EscapeHtml(value), {{"\t", "&#9;"}, {"\n", "&#10;"}, {"\r", "&#13;"}});
}

}  // namespace

absl::StatusOr<XmlElement> XmlElement::Parse(string_view xml, string_view document, size_t limit) {
  if (xml.size() > limit) return TooLarge(Printable(document), limit);
  absl::ConsumePrefix(&xml, "\xEF\xBB\xBF");
  // XML allows nothing before its declaration, but text that was pasted often has blank lines.
  const string_view rest = absl::StripLeadingAsciiWhitespace(xml);
  const uint64_t lines_before = std::ranges::count(xml.substr(0, xml.size() - rest.size()), '\n');
  // Expat would take a NUL or another byte-order mark at the start for a sign of UTF-16.
  if (!absl::StartsWith(rest, "<") || absl::StrContains(rest.substr(0, 2), '\0')) {
    return Invalid(Place(document, lines_before + 1), ": not XML: ",
                   rest.empty() ? "it is empty" : "it starts with " + Quoted(rest.substr(0, 30)));
  }
  return TreeReader(document, lines_before).Read(rest);
}

std::optional<string_view> XmlElement::Find(string_view attribute) const {
  for (const auto& [key, value] : attributes) {
    if (key == attribute) return absl::StripAsciiWhitespace(value);
  }
  return std::nullopt;
}

absl::StatusOr<std::string> XmlElement::Get(string_view attribute) const {
  if (const std::optional<string_view> value = Find(attribute)) return std::string(*value);
  return Error("<", name, "> lacks the attribute ", attribute);
}

absl::StatusOr<const XmlElement*> XmlElement::Only(string_view child) const {
  const XmlElement* found = nullptr;
  for (const XmlElement& element : children) {
    if (element.name != child) continue;
    if (found != nullptr) return element.Error("<", name, "> has a second <", child, ">");
    found = &element;
  }
  if (found == nullptr) return Error("<", name, "> has no <", child, ">");
  return found;
}

absl::StatusOr<std::string> XmlElement::Base64() const {
  std::optional<std::string> bytes = Base64Decode(text);
  if (!bytes || bytes->empty()) return Error("the text of <", name, "> is not base64");
  return *std::move(bytes);
}

absl::Status XmlElement::Allow(std::initializer_list<string_view> known_attributes,
                               std::initializer_list<string_view> known_children) const {
  for (const auto& [key, value] : attributes) {
    if (std::ranges::count(known_attributes, string_view(key)) == 0) {
      return Error("<", name, "> has the unknown attribute ", Quoted(key));
    }
  }
  for (const XmlElement& child : children) {
    if (std::ranges::count(known_children, string_view(child.name)) == 0) {
      return child.Error("<", name, "> has the unknown element ", Quoted(child.name));
    }
  }
  return absl::OkStatus();
}

std::string XmlElement::Where() const { return Place(document, line); }

std::string WriteXml(string_view name, const XmlAttributes& attributes, string_view inner) {
  std::string xml = absl::StrCat("<", name);
  for (const auto& [key, value] : attributes) {
    absl::StrAppend(&xml, " ", key, "=\"", EscapeAttribute(value), "\"");
  }
  if (inner.empty()) return xml + "/>\n";
  absl::StrAppend(&xml, ">", inner, "</", name, ">\n");
  return xml;
}

std::string PeerText(string_view text) {
  text = absl::StripAsciiWhitespace(text);
  std::string start(text.substr(0, limits::kPeerTextBytes));
  std::ranges::replace_if(start, absl::ascii_isspace, ' ');
  absl::RemoveExtraAsciiWhitespace(&start);
  return absl::StrCat("'", Printable(start), text.size() > limits::kPeerTextBytes ? "...'" : "'");
}

}  // namespace rpslsig

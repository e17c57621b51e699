// The little of XML that the provisioning protocols use.
#pragma once

#include <cstdint>
#include <initializer_list>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "base/status.h"

namespace rpslsig {

using XmlAttributes = std::vector<std::pair<std::string, std::string>>;

// Errors start with the document's name and the line.
struct XmlElement {
  // Reads `xml` as UTF-8 whatever it declares, and refuses a DOCTYPE, and with it all entities but
  // XML's own. Every element must be in the root's namespace. `document` must outlive the result.
  static absl::StatusOr<XmlElement> Parse(string_view xml, string_view document, size_t limit);

  // Without white space around it.
  std::optional<string_view> Find(string_view attribute) const;
  absl::StatusOr<std::string> Get(string_view attribute) const;

  // The one child of that name.
  absl::StatusOr<const XmlElement*> Only(string_view child) const;

  // The text, decoded.
  absl::StatusOr<std::string> Base64() const;

  // Fails if there is an attribute or a child that is not named here.
  absl::Status Allow(std::initializer_list<string_view> known_attributes,
                     std::initializer_list<string_view> known_children) const;

  std::string Where() const;
  template <typename... Parts>
  absl::Status Error(const Parts&... parts) const {
    return Invalid(Where(), ": ", parts...);
  }

  string_view document;
  uint64_t line = 0;
  std::string space;  // The namespace. Only the root has it.
  std::string name;
  XmlAttributes attributes;  // Those in a namespace, such as xml:lang, are left out.
  std::string text;
  std::vector<XmlElement> children;
};

// One element and a line end. `inner` must be XML already, which base64 is.
std::string WriteXml(string_view name, const XmlAttributes& attributes, string_view inner = {});

// A peer's own words as one printable line, cut short if they are many.
std::string PeerText(string_view text);

}  // namespace rpslsig

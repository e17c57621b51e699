// The XML of a parent's reply, read as the answer to each request.
#include "base/text.h"
#include "rpki/provisioning/resource_class.h"
#include "rpki/provisioning/up_down_xml.h"
#include "tests/fuzz/harness.h"

namespace rpslsig::fuzz_up_down {

// What we would ask for reads back as the same resources.
void RequireSameWhenWritten(const ResourceClass& read) {
  XmlElement element{
      .attributes = {{"class_name", read.name}, {"resource_set_notafter", "2026-01-01T00:00:00Z"}},
      .children = {{.name = "issuer"}}};
  for (const auto& [name, value] : RequestedResources(read.resources)) {
    element.attributes.emplace_back(name.substr(4), value);
  }
  Require(Must(ReadResourceClass(element)).resources == read.resources);
}

void Fuzz(string_view input) {
  static const Certificate& child =
      *new Certificate(Must(Certificate::Load("tests/fuzz/corpus/up_down/child.cer")));
  const UpDownXml xml{"child", "parent"};
  const auto list = xml.ReadList(input);
  const auto issued = xml.ReadIssue(input, "a", child.key_bits, *child.manifest_url);
  const absl::Status revoked = xml.ReadRevoke(input, "a", child.key_id);
  int accepted = 0;
  for (const absl::Status& status : {list.status(), issued.status(), revoked}) {
    Require(Printable(status.message()) == status.message());
    accepted += status.ok() ? 1 : 0;
  }
  Require(accepted <= 1);
  if (issued.ok()) Require(issued->certificate.key_bits == child.key_bits);
  if (!list.ok()) return;
  for (const ResourceClass& read : *list) {
    RequireSameWhenWritten(read);
    for (const std::string& why : read.ignored) Require(Printable(why) == why);
    for (const auto& [url, certificate] : read.certificates) {
      Require(url.scheme() == Url::Scheme::kRsync && certificate.fault.ok() && certificate.is_ca);
    }
  }
}

const FuzzTarget kTarget("up_down", Fuzz);

}  // namespace rpslsig::fuzz_up_down

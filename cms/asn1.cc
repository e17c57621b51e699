#include "cms/asn1.h"

#include "base/text.h"

namespace rpslsig::cms {

void Borrow(const std::vector<X509Ptr>& from, Certificates& to) {
  for (const X509Ptr& certificate : from) to.push_back(certificate.get());
}

std::string OidText(const ASN1_OBJECT* object) { return ObjectName(object, true); }

ObjectPtr ObjectWithOid(const char* oid) { return ObjectPtr(OBJ_txt2obj(oid, 1)); }

std::string NameText(const X509_NAME* name) {
  const BioPtr bio(BIO_new(BIO_s_mem()));
  X509_NAME_print_ex(bio.get(), name, 0, XN_FLAG_RFC2253 & ~ASN1_STRFLGS_ESC_MSB);
  char* text = nullptr;
  const long size = BIO_get_mem_data(bio.get(), &text);
  return Printable(string_view(text, size));
}

std::string Describe(const X509* certificate) {
  return Quoted(NameText(X509_get_subject_name(certificate)));
}

std::vector<string_view> Elements(string_view der) {
  const std::optional<DerElement> outer = DerElement::First(der);
  if (!outer || !outer->constructed) return {};
  std::vector<string_view> elements;
  for (string_view rest = outer->content; !rest.empty();
       rest.remove_prefix(elements.back().size())) {
    const std::optional<DerElement> element = DerElement::First(rest);
    if (!element) return {};
    elements.push_back(element->whole);
  }
  return elements;
}

string_view ElementAt(string_view der, std::initializer_list<size_t> path) {
  for (const size_t index : path) {
    const std::vector<string_view> elements = Elements(der);
    if (index >= elements.size()) return {};
    der = elements[index];
  }
  return der;
}

}  // namespace rpslsig::cms

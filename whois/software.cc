#include "whois/software.h"

#include <re2/re2.h>

#include "absl/strings/match.h"

namespace rpslsig::whois {

Greeting Greeting::FromVersion(string_view version) {
  static const LazyRE2 kThree = {R"((?i)IRRd -- version [1-3]\.)", RE2::Latin1};
  // The two empty lines came with 4.1.0rc1.
  static const LazyRE2 kFourZero = {R"((?i)IRRd -- version 4\.(0\.|1\.0(b|\.dev)))", RE2::Latin1};
  const re2::StringPiece text(version.data(), version.size());
  if (RE2::PartialMatch(text, *kThree)) return {Software::kIrrd3};
  return {RE2::PartialMatch(text, *kFourZero) ? Software::kIrrd40 : Software::kIrrd};
}

Greeting Greeting::FromBanner(string_view banner) {
  const bool dn42 = absl::StartsWithIgnoreCase(banner, "% This is the dn42 whois query service");
  return {dn42 ? Software::kDn42 : Software::kRipe, std::string(banner)};
}

string_view WhyUnframed(Software software, string_view line) {
  static const LazyRE2 kFramed = {R"((-T \S+ )?[^-].*|-t \S+|-q (version|sources))", RE2::Latin1};
  if (software != Software::kDn42 || RE2::FullMatch({line.data(), line.size()}, *kFramed))
    return {};
  return "this server takes no flags but -T, -t, -q version and -q sources";
}

}  // namespace rpslsig::whois

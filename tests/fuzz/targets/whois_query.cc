// All that a client can send to the proxy: a PROXY header, a query, a question for the status page.
#include "base/text.h"
#include "proxy/server/proxy_header.h"
#include "proxy/status/http.h"
#include "tests/fuzz/harness.h"
#include "whois/query.h"

namespace rpslsig::fuzz_whois_query {

void CheckQuery(string_view line, whois::ServerKind server_kind) {
  using Kind = whois::Query::Kind;
  const whois::Query query = whois::Query::Parse(line, server_kind);
  Require(Printable(query.problem) == query.problem);
  if (query.kind == Kind::kRefused) Require(!query.problem.empty());
  if (query.kind == Kind::kRefused || query.kind == Kind::kNothing || query.line.empty()) return;

  // What we send on is one line, and asks for the same as the line that we judged.
  Require(query.line.find_first_of("\r\n\0", 0, 3) == std::string::npos);
  const whois::Query sent = whois::Query::Parse(query.line, server_kind);
  Require(sent.kind == query.kind && sent.bang == query.bang && sent.sources == query.sources);
  Require(sent.in_full == query.in_full && sent.problem.empty() == query.problem.empty());
  Require(!sent.persist || query.endless);
  if (query.in_full) Require(!whois::Query::Parse(*query.in_full, server_kind).in_full);
}

void Fuzz(string_view input) {
  const string_view line = input.substr(0, input.find('\n'));
  CheckQuery(line, whois::ServerKind::kIrrd);
  CheckQuery(line, whois::ServerKind::kRipe);

  if (const auto header = proxy::ProxyHeader::Parse(input); header.ok() && *header) {
    const size_t size = (*header)->size;
    Require(size <= input.size());
    Require(Must(proxy::ProxyHeader::Parse(input.substr(0, size)))->client == (*header)->client);
    Require(!Must(proxy::ProxyHeader::Parse(input.substr(0, size - 1))));
  }

  const std::string shown = proxy::Html(input);
  Require(shown.find_first_of("<>\"'") == std::string::npos && IsUtf8(shown));
}

const FuzzTarget kTarget("whois_query", Fuzz);

}  // namespace rpslsig::fuzz_whois_query

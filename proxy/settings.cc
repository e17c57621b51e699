#include "proxy/settings.h"

#include "absl/strings/str_join.h"
#include "base/time.h"
#include "base/typed.h"

namespace rpslsig::proxy {
namespace {

absl::StatusOr<ResourceSet> ParseAddresses(const std::vector<std::string>& texts) {
  if (texts.empty()) return ResourceSet();
  ASSIGN_OR_RETURN(ResourceSet set, ResourceSet::Parse(absl::StrJoin(texts, ",")));
  if (set.Has(Family::kAs)) return Invalid("takes addresses and prefixes, not AS numbers");
  return set;
}

template <typename T, typename Parser>
void GetList(const ConfigTable& table, string_view key, T& value, Parser parse) {
  if (!table.Has(key)) return;
  std::vector<std::string> texts;
  table.Get(key, texts);
  absl::StatusOr<T> parsed = parse(texts);
  if (!parsed.ok()) return table.Refuse(key, parsed.status().message());
  value = *std::move(parsed);
}

void GetTimeout(const ConfigTable& table, string_view key, absl::Duration& value) {
  table.GetParsed(key, value, ParseDuration);
  if (value < absl::Seconds(1) || value > absl::Hours(24))
    table.Refuse(key, "must be from 1s to 1d");
}

void ReadClients(const ConfigTable& table, ClientSettings& clients) {
  GetList(table, "allow", clients.allow, ParseAddresses);
  GetList(table, "nrtm-allow", clients.nrtm_allow, ParseAddresses);
  GetList(table, "status-allow", clients.status_allow, ParseAddresses);
  GetList(table, "proxy-protocol-from", clients.balancers, ParseAddresses);
  table.Get("max-connections", clients.connections, 1, 100'000);
  table.Get("max-connections-per-client", clients.connections_per_client, 1, 100'000);
  table.Get("max-queries-per-second", clients.queries_per_second, 0, 1'000'000);
  GetTimeout(table, "idle-timeout", clients.idle_timeout);
}

void ReadProxy(const ConfigTable& table, Settings& settings) {
  GetList(table, "listen", settings.listen.whois, ParseEndpoints);
  if (settings.listen.whois.empty()) table.Refuse("listen", "is empty");
  GetList(table, "status-listen", settings.listen.status, ParseEndpoints);
  GetList(table, "upstream", settings.upstream.servers, ParseEndpoints);
  table.Get("max-upstream-connections", settings.upstream.connections, 1, 10'000);
  GetTimeout(table, "upstream-timeout", settings.upstream.timeout);
  ReadClients(table, settings.clients);
  GetTimeout(table, "certificate-wait", settings.certificate_wait);
  GetTimeout(table, "drain-timeout", settings.drain_timeout);
  table.GetParsed("lookup-ttl", settings.lookup_ttl, ParseDuration);
  table.GetParsed("lookup-cache-size", settings.lookup_cache_bytes, ParseSize);
  table.GetParsed("verdict-cache-size", settings.verdict_cache_bytes, ParseSize);
  table.GetParsed("spool-size", settings.spool_bytes, ParseSize);
}

}  // namespace

absl::StatusOr<Settings> Settings::Load(const std::string& path) {
  ASSIGN_OR_RETURN(const ConfigTable file, ConfigTable::Load(path));
  Settings settings;
  settings.shared = Config::Read(file);
  settings.validates =
      !file.Has("signing") || file.Has("trust") || file.Has("policy") || file.Has("mirror");
  settings.mirror = mirror::MirrorSettings::Read(file, settings.shared.policies);
  ReadProxy(file.Table("proxy"), settings);
  file.Skip("plugin");
  file.Skip("submit");
  RETURN_IF_ERROR(file.Finish());
  return settings;
}

absl::StatusOr<std::vector<whois::Endpoint>> ParseEndpoints(const std::vector<std::string>& texts) {
  std::vector<whois::Endpoint> endpoints;
  for (const std::string& text : SplitTyped(texts)) {
    ASSIGN_OR_RETURN(endpoints.emplace_back(), whois::Endpoint::Parse(text));
  }
  return endpoints;
}

}  // namespace rpslsig::proxy

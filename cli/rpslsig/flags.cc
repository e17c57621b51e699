#include "cli/rpslsig/flags.h"

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "base/time.h"
#include "rpsl/credentials.h"

namespace rpslsig::cli {

void AddTrustFlags(Command command, TrustSettings& settings) {
  command.Add("--tal", "FILE|DIR", settings.tal,
              "A trust anchor locator, or a folder of them; repeatable. Default: /etc/tals");
  command.Add("--repo", "DIR", settings.repo,
              "A host/path tree of RPKI files; the newest good copy counts. Repeatable");
  command.Add("--cache", "DIR", settings.cache,
              "Default: $XDG_CACHE_HOME/rpslsig, or under ~/.cache");
  command.Add("--cache-size", "SIZE", settings.cache_size,
              "The most that the cache holds. Default: 1G");
  command.Flag("--offline", settings.offline, "Fetch no RPKI files");
  command.Add("--at", "TIME", settings.at, "Judge as of this time, not now");
  command.Add("--refresh", "DURATION", settings.refresh,
              "How old a cached CRL or manifest may be; 0 fetches everything anew. Default: 10m");
  command.Add("--fetch-timeout", "DURATION", settings.fetch_timeout,
              "The limit on one fetch. Default: 30s");
  command.Flag("--skip-manifests", settings.skip_manifests, "For CAs that publish only a CRL");
  command.Flag("--allow-private", settings.allow_private,
               "Also fetch from private and loopback addresses, and from explicit ports");
  command.Add("--https-ca", "FILE", settings.https_ca,
              "Trust these for HTTPS, not the system's CAs");
}

Option AddCoverageFlag(Command command, std::string& coverage) {
  coverage = "prefix";
  return command
      .Add("--coverage", "", coverage, "What a route's signers must hold of its prefix and origin")
      .Choices({"prefix", "both", "either"});
}

void AddFormatFlag(Command command, std::string& format) {
  format = "text";
  command.Add("--format", "", format, "Lines for people, or for scripts")
      .Choices({"text", "jsonl"});
}

void AddResourcesFlag(Command command, std::vector<std::string>& lists) {
  command
      .Add("--resources", "LIST", lists, "Prefixes, AS numbers and ranges, with commas; repeatable")
      .Required();
}

absl::StatusOr<ResourceSet> ParseResources(const std::vector<std::string>& lists) {
  return At("--resources", ResourceSet::Parse(absl::StrJoin(lists, ",")));
}

Option AddCaOfflineFlag(Command command, bool& offline) {
  return command.Flag(
      "--offline", offline,
      "Neither upload to the CA's repository nor fetch an imported CA's certificate");
}

void AddPassphraseFlag(Command command, std::string& file) {
  command.Add(
      "--passphrase-file", "FILE", file,
      "Holds the key's passphrase or PIN. Else RPSLSIG_PASSPHRASE does, else it is asked for");
}

Passphrase PassphraseFrom(const std::string& file) { return Passphrase(kPassphraseVariable, file); }

absl::StatusOr<std::optional<absl::Time>> ParseExpires(const std::string& text, absl::Time start) {
  if (text.empty()) return std::nullopt;
  ASSIGN_OR_RETURN(const absl::Time time, At("--expires", ParseTimeOrDuration(text, start)));
  if (time <= start) return Invalid("--expires must be later than ", TimeToString(start));
  if (time > *ParseTime("9999-12-31")) return Invalid("--expires is past the year 9999");
  WarnIfMinutes(text);
  return time;
}

void Warn(string_view text) { Note(absl::StrCat("warning: ", text)); }

}  // namespace rpslsig::cli
